//go:build amd64 || arm64

package batch

import (
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Socket returns nil unless conn is plain TCP. A descriptor must be used only
// within the callback that gives it: after that it may be another client's.
func Socket(conn net.Conn) syscall.RawConn {
	if tcp, isTCP := conn.(*net.TCPConn); isTCP {
		if raw, err := tcp.SyscallConn(); err == nil {
			return raw
		}
	}
	return nil
}

// Call is one recvmsg or sendmsg that does not wait.
type Call struct {
	fd    int32
	sends bool
	flags uint32
	// result is a count of bytes, or an error's number negated.
	result  int32
	message unix.Msghdr
	vectors [2]unix.Iovec
	peeked  [1]byte
	control struct {
		unix.Cmsghdr
		queued int32
	}
}

const callFlags = unix.MSG_DONTWAIT | unix.MSG_NOSIGNAL

// ToReceive makes it a read, and returns it.
func (c *Call) ToReceive(fd uintptr, buffer []byte) *Call {
	*c = Call{fd: int32(fd), flags: callFlags, vectors: [2]unix.Iovec{vectorOf(buffer)}}
	c.message = unix.Msghdr{Iov: &c.vectors[0], Iovlen: 1, Control: (*byte)(unsafe.Pointer(&c.control)), Controllen: uint64(unsafe.Sizeof(c.control))}
	return c
}

func (c *Call) toPeek(fd uintptr) {
	c.ToReceive(fd, c.peeked[:]).flags |= unix.MSG_PEEK
}

// ToSend makes it a write, and returns it.
func (c *Call) ToSend(fd uintptr, first, second []byte) *Call {
	*c = Call{fd: int32(fd), sends: true, flags: callFlags, vectors: [2]unix.Iovec{vectorOf(first), vectorOf(second)}}
	c.message = unix.Msghdr{Iov: &c.vectors[0], Iovlen: uint64(len(c.vectors))}
	return c
}

func vectorOf(data []byte) unix.Iovec {
	return unix.Iovec{Base: unsafe.SliceData(data), Len: uint64(len(data))}
}

// Sends reports whether it is a write.
func (c *Call) Sends() bool { return c.sends }

func (c *Call) errno() syscall.Errno { return syscall.Errno(max(-c.result, 0)) }

// count also lets go of the buffers, so that an idle client keeps no body in memory.
func (c *Call) count() int {
	c.vectors = [2]unix.Iovec{}
	return int(max(c.result, 0))
}

// Sent returns how much was written. An error will show again when the rest is.
func (c *Call) Sent() int { return c.count() }

// Received returns how much was read, which is nothing if nothing had come.
func (c *Call) Received() (int, error) {
	switch n, errno := c.count(), c.errno(); {
	case n > 0 || errno == unix.EAGAIN || errno == unix.EINTR:
		return n, nil
	case errno == 0:
		return 0, io.EOF
	default:
		return 0, &net.OpError{Op: "read", Net: "tcp", Err: os.NewSyscallError("recvmsg", errno)}
	}
}

// EmptiedSocket reports whether a read left nothing, not even the stream's end. One
// that brought something says so only on a socket with the option TCP_INQ.
func (c *Call) EmptiedSocket() bool {
	return c.errno() == unix.EAGAIN ||
		c.result > 0 && c.control.Level == unix.IPPROTO_TCP && c.control.Type == unix.TCP_CM_INQ && c.control.queued == 0
}

// makeAlone cannot block, so it need not be announced to Go's scheduler.
func (c *Call) makeAlone() {
	number := uintptr(unix.SYS_RECVMSG)
	if c.sends {
		number = unix.SYS_SENDMSG
	}
	count, _, errno := unix.RawSyscall(number, uintptr(c.fd), uintptr(unsafe.Pointer(&c.message)), uintptr(c.flags))
	if c.result = int32(count); errno != 0 {
		c.result = -int32(errno)
	}
}

// MakeAll makes up to MaxSize calls, each on a socket of its own.
func MakeAll(calls []*Call) {
	if len(calls) > 1 {
		idle := idleRings()
		select {
		case r := <-idle:
			calls = r.makeAll(calls)
			idle <- r
		default:
		}
	}
	for _, c := range calls {
		c.makeAlone()
	}
}
