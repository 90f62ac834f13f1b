package memory

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"testing"
	"time"

	"stagecache/internal/cache"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// It reports the heap that an entry takes in a full store, beside what the store counts for it.
func BenchmarkWhatAnEntryTakes(b *testing.B) {
	header := http.Header{"Content-Type": {"application/json"}, "Date": {time.Now().Format(http.TimeFormat)}}
	for _, c := range []struct {
		tags int
		vary []string
	}{{0, nil}, {2, nil}, {0, []string{"Accept"}}} {
		b.Run(fmt.Sprint(c.tags, " tags, vary ", c.vary), func(b *testing.B) {
			for b.Loop() {
				before, store := liveHeap(), New(64<<20, time.Now)
				for n := range 200_000 {
					url := fmt.Sprint("/items/", n, "?lang=en")
					head := cache.Entry{Slot: sha256.Sum256([]byte(url)), Status: 200, Header: cache.PackHeader(header), KeepUntil: time.Now().Add(time.Hour)}
					head.URL, head.Vary, head.Key = url, slices.Clone(c.vary), sha256.Sum256(head.Slot[:])
					for tag := range c.tags {
						head.Tags = append(head.Tags, fmt.Sprint("tag-", tag, "-", n))
					}
					err := store.Put(b.Context(), head.Completed(make([]byte, 1024)), 0)
					if err == nil && c.vary != nil {
						err = store.Put(b.Context(), head.Signpost(), 0)
					}
					if err != nil {
						b.Fatal(err)
					}
				}
				counted, count := store.Bytes(), int64(store.Count())
				b.ReportMetric(float64((liveHeap()-before)/count), "heap-B/entry")
				b.ReportMetric(float64(counted/count), "counted-B/entry")
				store.Close()
			}
		})
	}
}
