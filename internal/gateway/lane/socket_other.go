//go:build !linux || !(amd64 || arm64)

package lane

import "net"

// system is what all of a lane's sockets share, which here is nothing.
type system struct{}

func newSystem() *system { return &system{} }

func (*system) socket(net.Conn) socket { return plainSocket{} }

func (*system) close() {}
