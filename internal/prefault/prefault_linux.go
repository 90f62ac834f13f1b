package prefault

import (
	"runtime"
	"syscall"
)

const (
	// size is about what a command allocates for a few hundred routes.
	size = 16 << 20
	// populateWrite is MADV_POPULATE_WRITE, of Linux 5.14.
	populateWrite = 23
)

func init() {
	// Memory is scarce, and the smallest commands would not have used all of this.
	if _, limited := syscall.Getenv("GOMEMLIMIT"); limited {
		return
	}
	// Never touched, this takes no memory. It puts off collections until the room is used.
	ballast := make([]byte, size*3/2)
	room := make([]byte, size)
	if syscall.Madvise(room, syscall.MADV_HUGEPAGE) != nil || syscall.Madvise(room, populateWrite) != nil {
		return
	}
	// This frees the room, and the allocator fills the lowest free pages first.
	runtime.GC()
	runtime.KeepAlive(ballast)
}
