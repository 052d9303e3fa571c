package memo

import "testing"

func TestComputesOnceUntilFull(t *testing.T) {
	table, calls := Table[int, int]{Capacity: 4}, 0
	for _, step := range []struct{ key, calls int }{{1, 1}, {2, 2}, {1, 2}, {2, 2}, {3, 3}, {3, 3}, {1, 4}} {
		got := table.Get(step.key, 2, func() int { calls++; return -step.key })
		if got != -step.key || calls != step.calls {
			t.Fatalf("key %d gave %d after %d calls, want %d calls", step.key, got, calls, step.calls)
		}
	}
}
