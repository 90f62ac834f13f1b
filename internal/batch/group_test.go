package batch

import (
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"
)

// together calls do from goroutines that one processor finds ready at the same moment.
func together(count int, do func(n int)) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	var all sync.WaitGroup
	for n := range count {
		all.Go(func() { do(n) })
	}
	all.Wait()
}

func TestEachMemberIsWorkedOnOnceBeforeItGoesOn(t *testing.T) {
	var mu sync.Mutex
	var sizes []int
	group := NewGroup(func(counts []*int) {
		for _, count := range counts {
			*count++
		}
		mu.Lock()
		defer mu.Unlock()
		sizes = append(sizes, len(counts))
	})
	together(200, func(int) {
		count, seat := 0, NewSeat()
		for want := 1; want <= 20; want++ {
			if group.Do(&count, seat); count != want {
				t.Errorf("after %d turns a member had been worked on %d times", want, count)
			}
		}
	})
	if slices.Max(sizes) == 1 {
		t.Error("no two members shared a batch")
	}
}

func TestAPanicLeavesNobodyWaiting(t *testing.T) {
	var mu sync.Mutex
	batches, panics, returns := 0, 0, 0
	count := func(counter *int) {
		mu.Lock()
		defer mu.Unlock()
		*counter++
	}
	group := NewGroup(func([]int) {
		count(&batches)
		panic("at work")
	})
	const members = 200
	together(members, func(n int) {
		defer func() {
			if recover() != nil {
				count(&panics)
			}
		}()
		group.Do(n, NewSeat())
		count(&returns)
	})
	if panics != batches || returns == 0 || panics+returns != members {
		t.Errorf("%d batches ended in %d panics and %d returns", batches, panics, returns)
	}
}

func TestABatchThatWaitedBehindOtherWorkIsNotSoonTriedAgain(t *testing.T) {
	for _, c := range []struct {
		size   int
		waited time.Duration
		alone  int
	}{
		{1, time.Microsecond, turnsAlone}, {2, time.Microsecond, 0}, {MaxSize, 10 * time.Millisecond, 0},
		{2, 10 * time.Millisecond, 1000}, {2, time.Hour, 100_000},
	} {
		var place gathering[int]
		if place.shut(&batch[int]{size: c.size}, c.waited); place.alone != c.alone {
			t.Errorf("%+v left %d turns alone", c, place.alone)
		}
	}
}
