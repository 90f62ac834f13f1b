// Package gcpace keeps the garbage collector from doubling a cache's memory.
//
// By default Go lets the heap grow by its live size between collections, because
// it expects marking to cost in proportion. Cached bodies hold no pointers and
// cost nothing to mark, so here the room follows the part that does.
package gcpace

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
)

const (
	// leastRoom also spares a small heap from being collected all the time.
	leastRoom = 48 << 20
	// Go's smallest heap goal is this, times the percentage.
	baseHeap = 4 << 20
)

// Start sets the pace anew after each collection, unless GOGC has set one.
var Start = sync.OnceFunc(func() {
	if os.Getenv("GOGC") == "" {
		adjust(struct{}{})
	}
})

func adjust(struct{}) {
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/total:bytes"}}
	metrics.Read(samples)
	debug.SetGCPercent(percent(samples[0].Value.Uint64(), samples[1].Value.Uint64()))
	// An object that nothing refers to is cleaned up after the next collection.
	runtime.AddCleanup(new(*byte), adjust, struct{}{})
}

func percent(live, scanned uint64) int {
	return int(max(100*max(scanned/2, leastRoom)/max(live, baseHeap), 1))
}
