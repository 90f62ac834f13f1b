//go:build !linux || !(amd64 || arm64)

package batch

import (
	"io"
	"net"
)

// Stream returns conn, since this system has no way to share its calls.
func Stream(conn net.Conn) io.ReadWriter { return conn }

// UseRings does nothing, since this system has no io_uring.
func UseRings(bool) {}
