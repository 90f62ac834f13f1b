//go:build amd64 || arm64

package batch

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// These are from linux/io_uring.h.
const (
	setupSubmitAll, setupCooperative = 1 << 7, 1 << 8
	offsetOfQueues, offsetOfEntries  = 0, 0x10000000
	enterAndWait                     = 1
	opSendmsg, opRecvmsg             = 9, 10
)

type ringParameters struct {
	submissions, completions, flags uint32
	_                               [7]uint32
	submission                      struct {
		head, tail uint32
		_          [4]uint32
		array      uint32
		_          [3]uint32
	}
	completion struct {
		head, tail uint32
		_          [3]uint32
		entries    uint32
		_          [4]uint32
	}
}

type submission struct {
	operation uint8
	_         [3]uint8
	fd        int32
	_         uint64
	address   uint64
	_         uint32
	flags     uint32
	index     uint64
	_         [3]uint64
}

type completion struct {
	index  uint64
	result int32
	_      uint32
}

// ring is an io_uring that is used only to make many calls in one. None of them
// waits, and all have ended when makeAll returns, so the kernel keeps nothing of ours.
type ring struct {
	fd                             uintptr
	mappings                       [][]byte
	submissions                    []submission
	completions                    []completion
	submissionHead, submissionTail *atomic.Uint32
	completionHead, completionTail *atomic.Uint32
}

// newRing fails before Linux 5.19, and where io_uring is forbidden, as in most containers.
func newRing() (*ring, error) {
	p := ringParameters{flags: setupSubmitAll | setupCooperative}
	fd, _, errno := unix.Syscall(unix.SYS_IO_URING_SETUP, MaxSize, uintptr(unsafe.Pointer(&p)), 0)
	if errno != 0 {
		return nil, errno
	}
	r := &ring{fd: fd}
	queues, queuesErr := r.mapShared(offsetOfQueues, max(p.submission.array+4*p.submissions, p.completion.entries+uint32(unsafe.Sizeof(completion{}))*p.completions))
	entries, entriesErr := r.mapShared(offsetOfEntries, uint32(unsafe.Sizeof(submission{}))*p.submissions)
	if err := errors.Join(queuesErr, entriesErr); err != nil {
		r.close()
		return nil, err
	}
	r.submissions = unsafe.Slice(at[submission](entries, 0), p.submissions)
	r.completions = unsafe.Slice(at[completion](queues, p.completion.entries), p.completions)
	r.submissionHead, r.submissionTail = at[atomic.Uint32](queues, p.submission.head), at[atomic.Uint32](queues, p.submission.tail)
	r.completionHead, r.completionTail = at[atomic.Uint32](queues, p.completion.head), at[atomic.Uint32](queues, p.completion.tail)
	for i := range p.submissions {
		*at[uint32](queues, p.submission.array+4*i) = i
	}
	return r, nil
}

func at[T any](memory []byte, offset uint32) *T { return (*T)(unsafe.Pointer(&memory[offset])) }

func (r *ring) mapShared(offset int64, size uint32) ([]byte, error) {
	memory, err := unix.Mmap(int(r.fd), offset, int(size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_POPULATE)
	if err == nil {
		r.mappings = append(r.mappings, memory)
	}
	return memory, err
}

func (r *ring) close() {
	for _, memory := range r.mappings {
		_ = unix.Munmap(memory)
	}
	_ = unix.Close(int(r.fd))
}

// makeAll makes up to MaxSize calls, and returns those that the kernel would not take.
func (r *ring) makeAll(calls []*Call) (refused []*Call) {
	first := r.submissionHead.Load()
	for i, c := range calls {
		entry := submission{operation: opRecvmsg, fd: c.fd, address: uint64(uintptr(unsafe.Pointer(&c.message))), flags: c.flags, index: uint64(i)}
		if c.sends {
			entry.operation = opSendmsg
		}
		r.submissions[(first+uint32(i))%uint32(len(r.submissions))] = entry
	}
	r.submissionTail.Store(first + uint32(len(calls)))
	r.enter(len(calls), len(calls))
	// The kernel's own count holds whatever enter said. What it left is withdrawn.
	taken := r.submissionHead.Load() - first
	r.submissionTail.Store(first + taken)
	head := r.completionHead.Load()
	for r.completionTail.Load()-head < taken {
		r.enter(0, int(taken))
	}
	for i := range taken {
		ended := &r.completions[(head+i)%uint32(len(r.completions))]
		calls[ended.index].result = ended.result
	}
	r.completionHead.Store(head + taken)
	return calls[taken:]
}

func (r *ring) enter(submit, await int) {
	_, _, _ = unix.RawSyscall6(unix.SYS_IO_URING_ENTER, r.fd, uintptr(submit), uintptr(await), enterAndWait, 0, 0)
}

var ringsForbidden atomic.Bool

// UseRings says whether the process may use io_uring. If so it is set up now, so that
// a system that objects does not first say so under load.
func UseRings(allowed bool) {
	ringsForbidden.Store(!allowed)
	idleRings()
}

// idleRings returns nil if there are none to be had.
func idleRings() chan *ring {
	if ringsForbidden.Load() {
		return nil
	}
	return allRings()
}

// allRings makes one for each processor, to last as long as the process.
var allRings = sync.OnceValue(func() chan *ring {
	idle := make(chan *ring, runtime.GOMAXPROCS(0))
	for range cap(idle) {
		if r, err := newRing(); err == nil {
			idle <- r
		}
	}
	if len(idle) == 0 {
		return nil
	}
	return idle
})
