package progress_test

import (
	"fmt"

	"github.com/spikefield/spikefield/internal/progress"
)

func ExampleFunc_Part() {
	job := progress.FromShare(func(stage string, share float64) { fmt.Println(stage, share) })
	secondHalf := job.Part(1, 2, 2)
	secondHalf("simulating", 0, 10)
	secondHalf("simulating", 5, 10)
	secondHalf("simulating", 11, 10)

	progress.FromAmounts(func(done, total int) { fmt.Println(done, "of", total) }).Report("", 3, 4)
	progress.FromShare(nil).Part(0, 1, 2).Report("told to no one", 1, 1)
	// Output:
	// simulating 0.5
	// simulating 0.75
	// simulating 1
	// 3 of 4
}
