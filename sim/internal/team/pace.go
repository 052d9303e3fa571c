package team

import "time"

const (
	// An epoch is the stretch over which the speed is measured: it lasts this long, and at least so many rounds.
	epochTime   = time.Millisecond
	epochRounds = 8
	// Rounds that take longRound make the cost of a meeting negligible, so all workers share them.
	longRound = time.Millisecond
	// The epochs between two trials grow from the first number to the second while the trials fail.
	firstPause, longestPause = 3, 192
	// A trial wins if its rounds take less than clearGain times those before and after it.
	// If they take more than clearLoss times as long, the longest pause follows at once.
	clearGain, clearLoss = 0.95, 1.5
)

// pacer finds the number of workers with which the rounds go fastest. A meeting of two cores costs
// from a tenth of a microsecond to several, as the machine happens to place them, and a round of
// a small network takes little more. So now and then it tries half or twice as many for one epoch.
type pacer struct {
	most, best int
	active     int // best, unless a trial is running

	rounds  int
	elapsed time.Duration // in those rounds

	pause, wait int
	tried       int     // the workers of the last trial
	toJudge     float64 // its time for a round, until the next epoch has ended; otherwise 0
	before      float64 // the time for a round in the last epoch that was no trial
}

func newPacer(workers int) pacer {
	return pacer{most: workers, best: workers, active: workers, pause: firstPause, wait: firstPause}
}

// next takes the time of a round, and returns the number of workers for the next.
func (p *pacer) next(took time.Duration) int {
	if p.rounds, p.elapsed = p.rounds+1, p.elapsed+took; p.rounds >= epochRounds && p.elapsed >= epochTime {
		p.endEpoch(float64(p.elapsed) / float64(p.rounds))
		p.rounds, p.elapsed = 0, 0
	}
	return p.active
}

func (p *pacer) endEpoch(perRound float64) {
	switch {
	case p.active != p.best:
		p.tried, p.toJudge, p.active = p.active, perRound, p.best
		return
	case perRound > float64(longRound):
		*p = newPacer(p.most)
	case p.toJudge > 0 && p.toJudge < clearGain*min(p.before, perRound):
		p.best, p.active, p.pause, p.wait = p.tried, p.tried, firstPause, firstPause
	case p.toJudge > clearLoss*max(p.before, perRound):
		p.pause, p.wait = longestPause, longestPause
	case p.toJudge > 0:
		p.pause = min(4*p.pause, longestPause)
		p.wait = p.pause
	default:
		if p.wait--; p.wait <= 0 {
			p.active = p.nextTrial()
		}
	}
	p.toJudge, p.before = 0, perRound
}

// nextTrial takes turns between fewer and more workers, where both are possible.
func (p *pacer) nextTrial() int {
	if p.best == p.most || p.best > 1 && p.tried > p.best {
		return (p.best + 1) / 2
	}
	return min(2*p.best, p.most)
}
