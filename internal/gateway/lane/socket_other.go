//go:build !linux || !(amd64 || arm64)

package lane

import "net"

func newSocket(net.Conn) socket { return plainSocket{} }
