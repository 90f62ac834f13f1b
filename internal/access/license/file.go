package license

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"sync/atomic"
	"time"

	"stagecache/internal/filewatch"
)

// pollInterval is also how long a file must hold still. A change holds after
// two of them and the time to read it.
const pollInterval = 400 * time.Millisecond

// busyAfter is how many polls in a row must find a file changed for it to count
// as one that may never hold still.
const busyAfter = 3

// File admits the keys in a file, and follows its changes until it is closed.
type File struct {
	path   string
	now    func() time.Time
	logger *slog.Logger
	list   atomic.Pointer[list]

	stop    context.CancelFunc
	stopped chan struct{}

	// The rest belongs to the goroutine that watches.
	watcher  filewatch.Watcher
	checksum [sha256.Size]byte
	size     int
	failing  bool
	// previous is how the file looked at the last poll, after so many changes in a row.
	previous os.FileInfo
	changes  int
	pinned   *os.File
	// replaced means that one of those changes put another file in its place.
	replaced bool
	// unread is how the file looked when it could not be read.
	unread os.FileInfo
}

// OpenFile reads a keys file and starts to watch it.
func OpenFile(path string, now func() time.Time, logger *slog.Logger) (*File, error) {
	f := &File{path: path, now: now, logger: logger, stopped: make(chan struct{})}
	data, err := readFile(path)
	if err == nil {
		err = f.take(data)
	}
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	f.stop = stop
	go f.watch(ctx)
	return f, nil
}

// Close stops the watching. The last list goes on answering.
func (f *File) Close() {
	f.stop()
	<-f.stopped
}

func (f *File) admit(_ context.Context, key string, _ bool) error {
	l := f.list.Load()
	index, found := l.keys[digestOf(key)]
	if !found {
		return errUnknown
	}
	if t := &l.terms[index]; t.expiring && t.expired(f.now()) {
		return errExpired
	}
	return nil
}

func (f *File) setsLimits() bool { return f.list.Load().limited }

func (f *File) termsOf(id digest) terms {
	l := f.list.Load()
	return l.terms[l.keys[id]]
}

func (f *File) watch(ctx context.Context) {
	defer close(f.stopped)
	defer f.pin(false)
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			f.poll()
			// A tick that came during a slow read would cut the next wait short.
			ticker.Reset(pollInterval)
		}
	}
}

func (f *File) poll() {
	before, _ := os.Stat(f.path)
	settled := len(f.watcher.Poll([]string{f.path})) > 0
	f.followIfBusy(before)
	// A read can fail for reasons that pass with no change to the file.
	if !settled && !unchanged(f.unread, before) {
		return
	}
	data, err := readFile(f.path)
	if f.unread = nil; err != nil {
		f.unread = before
	} else if after, _ := os.Stat(f.path); unchanged(before, after) {
		err = f.take(data)
	} else {
		// A write began meanwhile. The watcher will tell when it is over.
		return
	}
	if err != nil && !f.failing {
		f.logger.Error("the licence keys cannot be read, so the last list stays in force", "file", f.path, "error", err)
	}
	f.failing = err != nil
}

// followIfBusy takes a file that keeps changing, if it cannot be half written:
// it has been replaced as a whole, or has only gained lines.
func (f *File) followIfBusy(info os.FileInfo) {
	previous := f.previous
	if f.previous, f.changes = info, f.changes+1; info == nil || unchanged(previous, info) {
		f.changes = 0
	}
	f.replaced = f.changes > 0 && (f.replaced || previous != nil && !os.SameFile(previous, info))
	if f.pin(f.changes > 0 && info.Mode().IsRegular()); f.changes < busyAfter {
		return
	}
	if !f.replaced && info.Size() <= int64(f.size) {
		return
	}
	data, err := readFile(f.path)
	// UTF-16 and UTF-32 may have zero bytes after the line end.
	if err != nil || !bytes.HasSuffix(bytes.TrimRight(data, "\x00"), []byte("\n")) {
		return
	}
	if f.replaced || len(data) > f.size && sha256.Sum256(data[:f.size]) == f.checksum {
		// A fault is reported once the file holds still.
		_ = f.take(data)
		f.replaced = false
	}
}

// pin holds the file open until the next poll. Otherwise one that replaces it may
// be given its number, and pass for the same. On Windows that would block a rename.
func (f *File) pin(wanted bool) {
	if f.pinned != nil {
		_ = f.pinned.Close()
	}
	if f.pinned = nil; wanted && runtime.GOOS != "windows" {
		f.pinned, _ = os.Open(f.path)
	}
}

func unchanged(a, b os.FileInfo) bool {
	return a != nil && b != nil && os.SameFile(a, b) && a.Size() == b.Size() && a.ModTime().Equal(b.ModTime())
}

// take puts the keys in data in force.
func (f *File) take(data []byte) error {
	checksum := sha256.Sum256(data)
	if checksum == f.checksum && !f.failing {
		return nil
	}
	text, err := decode(data)
	if err != nil {
		return fmt.Errorf("%s: %w", f.path, err)
	}
	l, faults := parseList(text)
	f.list.Store(l)
	f.checksum, f.size = checksum, len(data)
	for _, fault := range faults.First {
		f.logger.Warn("a line of the licence keys admits nobody", "file", f.path, "line", fault.Line, "problem", fault.Problem)
	}
	f.logger.Info("licence keys loaded", "file", f.path, "keys", len(l.keys), "badLines", len(faults.First)+faults.More)
	return nil
}
