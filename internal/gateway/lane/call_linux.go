//go:build amd64 || arm64

package lane

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// call is one recvmsg or sendmsg that does not wait.
type call struct {
	fd    int32
	sends bool
	// result is a count of bytes, or an error's number negated.
	result  int32
	message unix.Msghdr
	vectors [2]unix.Iovec
	control struct {
		unix.Cmsghdr
		queued int32
	}
}

const callFlags = unix.MSG_DONTWAIT | unix.MSG_NOSIGNAL

func (c *call) toReceive(buffer []byte) *call {
	c.sends, c.vectors[0], c.control.Cmsghdr = false, vectorOf(buffer), unix.Cmsghdr{}
	c.message = unix.Msghdr{Iov: &c.vectors[0], Iovlen: 1, Control: (*byte)(unsafe.Pointer(&c.control)), Controllen: uint64(unsafe.Sizeof(c.control))}
	return c
}

func (c *call) toSend(head, body []byte) *call {
	c.sends, c.vectors = true, [2]unix.Iovec{vectorOf(head), vectorOf(body)}
	c.message = unix.Msghdr{Iov: &c.vectors[0], Iovlen: uint64(len(c.vectors))}
	return c
}

func vectorOf(data []byte) unix.Iovec {
	return unix.Iovec{Base: unsafe.SliceData(data), Len: uint64(len(data))}
}

// make cannot block, so it need not be announced to Go's scheduler.
func (c *call) make() {
	number := uintptr(unix.SYS_RECVMSG)
	if c.sends {
		number = unix.SYS_SENDMSG
	}
	count, _, errno := unix.RawSyscall(number, uintptr(c.fd), uintptr(unsafe.Pointer(&c.message)), callFlags)
	if c.result = int32(count); errno != 0 {
		c.result = -int32(errno)
	}
}

// outcome also lets go of the call's buffers, so that an idle client holds no body in memory.
func (c *call) outcome() (int, syscall.Errno) {
	c.vectors = [2]unix.Iovec{}
	return int(max(c.result, 0)), syscall.Errno(max(-c.result, 0))
}

// emptiedSocket saves the read that net.Conn would make only to learn that it has to wait.
func (c *call) emptiedSocket() bool {
	return c.control.Level == unix.IPPROTO_TCP && c.control.Type == unix.TCP_CM_INQ && c.control.queued == 0
}
