package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// Measures of an axis.
const (
	tickLength  = 3.0
	tickGap     = 5.0  // from the axis to a tick's label
	longestTick = 70.0 // labels are cut to this width
	titleHeight = 13.0
)

// placed is a panel with its scales, ticks and place in the figure.
type placed struct {
	*Panel
	frame
	empty  bool // there is no point to show
	sketch bool // there are no axes
	colors *colorScale

	xTicks, yTicks, barTicks []Tick
	xMinor, yMinor, barMinor []float64
	turnTicks                bool // the labels of the X axis stand upright

	cellLeft, cellRight float64
	legend              legend
	legendInside        bool
	legendAt            vg.Point // from the frame's bottom left
}

// newPlaced works out the ranges of a panel, and the ticks that depend on its height alone.
func newPlaced(p *Panel, height float64) *placed {
	q := &placed{Panel: p, empty: true, frame: frame{x: newScale(&p.X), y: newScale(&p.Y)}}
	for _, layer := range p.Layers {
		layer.extent(q.x, q.y, func(x, y float64) {
			if !p.X.shows(x) || p.X.fixed() && (x < p.X.Min || x > p.X.Max) || !p.Y.shows(y) {
				return
			}
			q.x.include(x)
			q.y.include(y)
			q.empty = false
		})
		switch layer := layer.(type) {
		case HeatMap:
			q.colors = layer.colors()
		case Network:
			q.sketch = true
		}
	}
	q.x.finishRange(0.02)
	q.y.finishRange(0.06)
	if !q.empty {
		q.yTicks, q.yMinor = q.y.ticks(min(7, int(height/16)))
	}
	if q.colors != nil {
		q.barTicks, q.barMinor = q.colors.ticks(min(7, int(height/16)))
	}
	return q
}

func widest(ticks []Tick) float64 {
	width := 0.0
	for _, t := range ticks {
		width = max(width, newLabel(t.Label, smallSize).width())
	}
	return min(width, longestTick)
}

func (q *placed) leftMargin() float64 {
	if q.sketch {
		return 4
	}
	return labelSize + 6 + widest(q.yTicks) + tickGap
}

func (q *placed) rightMargin() float64 {
	if q.colors != nil {
		return barGap + barWidth + tickGap + widest(q.barTicks) + labelSize + 10
	}
	return 11
}

// fit works out what depends on the size of the frame: the X ticks and the legend.
func (q *placed) fit(width, height float64) {
	q.area = box(0, 0, width, height)
	if !q.empty {
		for most := min(8, int(width/19)); ; most-- {
			q.xTicks, q.xMinor = q.x.ticks(most)
			if q.turnTicks = q.crowded(width); !q.turnTicks || most <= 3 {
				break
			}
		}
	}
	var keys []key
	for _, layer := range q.Layers {
		for _, k := range layer.keys() {
			if !slices.ContainsFunc(keys, func(other key) bool { return other.name == k.name }) {
				keys = append(keys, k)
			}
		}
	}
	if keys == nil || q.NoLegend || q.empty {
		return
	}
	q.legend = newLegend(keys, math.Inf(1), false)
	if q.legendAt, q.legendInside = q.legend.findRoom(q.frame, q.Layers); !q.legendInside {
		q.legend = newLegend(keys, width+q.rightMargin()-4, true)
	}
}

// crowded reports whether the labels of the X axis would touch.
func (q *placed) crowded(width float64) bool {
	for i := 1; i < len(q.xTicks); i++ {
		room := math.Abs(q.x.share(q.xTicks[i].Value)-q.x.share(q.xTicks[i-1].Value)) * width
		if (widest(q.xTicks[i-1:i])+widest(q.xTicks[i:i+1]))/2+2 > room {
			return true
		}
	}
	return false
}

func (q *placed) topMargin() float64 {
	height := 5.0
	if !q.legendInside {
		height += q.legend.height
	}
	if q.Title != "" {
		height += titleHeight - 2
	}
	if q.Letter != "" {
		height = max(height, titleHeight+3)
	}
	return height
}

func (q *placed) tickDepth() float64 {
	if q.turnTicks {
		return tickGap + widest(q.xTicks)
	}
	return tickGap + smallSize
}

func (q *placed) bottomMargin() float64 {
	if q.X.Label == "" {
		return q.tickDepth() + 3
	}
	return q.tickDepth() + labelSize + 6
}

// draw draws the panel, with its letter just below the height top.
func (q *placed) draw(s surface, top float64) {
	q.surface = s
	left, _ := xy(q.area.Min)
	width, height := xy(q.area.Size())
	if q.empty && !q.sketch {
		l := newLabel("no data", labelSize).anchored(0.5)
		l.color = mutedInk
		s.text(q.area.Min.Add(pt(width/2, height/2)), l)
	} else {
		for _, layer := range q.Layers {
			layer.draw(&q.frame)
		}
	}
	if !q.sketch {
		q.drawAxes()
	}
	if q.colors != nil {
		q.colors.draw(s, q.area, q.barTicks, q.barMinor)
	}

	above := float64(q.area.Max.Y) + 2
	if q.legendInside {
		at := q.area.Min.Add(q.legendAt)
		if has[Points](q.Layers) { // without a frame, the keys would look like data
			x, y := xy(at)
			s.stroke(closed(corners(box(x-1, y-q.legend.height-1, q.legend.width+3.5, q.legend.height+2))),
				pen{color: LightGray, width: 0.5})
		}
		q.legend.draw(s, at)
	} else {
		above += q.legend.height
		q.legend.draw(s, pt(left, above))
	}
	if q.sketch {
		left += 12
	}
	s.text(pt(left, above+3.5), newLabel(q.Title, labelSize).within(q.cellRight-left-2))
	s.text(pt(q.cellLeft+1, top-10.5), label{runs: parse(q.Letter, bold), size: 11, color: Black})
}

func has[Kind Layer](layers []Layer) bool {
	return slices.ContainsFunc(layers, func(l Layer) bool { _, ok := l.(Kind); return ok })
}

func (q *placed) drawAxes() {
	left, bottom := xy(q.area.Min)
	width, height := xy(q.area.Size())
	if has[HeatMap](q.Layers) {
		q.stroke(closed(corners(q.area)), axisPen)
	} else {
		q.stroke([]vg.Point{pt(left, bottom+height), q.area.Min, pt(left+width, bottom)}, axisPen)
	}

	across := func(v float64) vg.Point { return pt(left+q.x.share(v)*width, bottom) }
	drawTicks(q, q.xTicks, q.xMinor, across, pt(0, -1), func(at vg.Point, l label) {
		if l = l.within(longestTick); q.turnTicks {
			l.vertical = true
			q.text(at.Add(pt(capHeight*l.size/2, -tickGap)), l.anchored(1))
		} else {
			q.text(at.Sub(pt(0, tickGap+capHeight*l.size+0.5)), l.anchored(0.5))
		}
	})
	up := func(v float64) vg.Point { return pt(left, bottom+q.y.share(v)*height) }
	drawTicks(q, q.yTicks, q.yMinor, up, pt(-1, 0), func(at vg.Point, l label) {
		q.text(at.Sub(pt(tickGap, capHeight*l.size/2)), l.within(longestTick).anchored(1))
	})

	q.text(pt(left+width/2, bottom-q.tickDepth()-labelSize-1),
		newLabel(q.X.Label, labelSize).within(width+20).anchored(0.5))
	l := newLabel(q.Y.Label, labelSize).within(height + 20).anchored(0.5)
	l.vertical = true
	q.text(pt(q.cellLeft+labelSize+1, bottom+height/2), l)
}

// drawTicks draws ticks from their place on an axis in the given direction,
// and calls write for the label of each.
func drawTicks(s surface, ticks []Tick, minor []float64, place func(float64) vg.Point, outward vg.Point,
	write func(vg.Point, label)) {
	for _, v := range minor {
		s.stroke([]vg.Point{place(v), place(v).Add(outward.Scale(tickLength / 2))}, pen{color: Black, width: 0.4})
	}
	for _, t := range ticks {
		at := place(t.Value)
		s.stroke([]vg.Point{at, at.Add(outward.Scale(tickLength))}, axisPen)
		write(at, newLabel(t.Label, smallSize))
	}
}
