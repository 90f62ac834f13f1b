// Package loopback finds addresses for servers that cannot choose their own port.
package loopback

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"sync/atomic"
)

// Systems give ports from 32768 up to clients, and to listeners on port 0. One of
// those could be taken before its server starts, or while that is stopped.
const firstPort, portCount = 20_000, 12_768

var (
	// start keeps processes that run side by side away from each other's ports.
	start = rand.Uint32N(portCount)
	tried atomic.Uint32
)

// FreeAddress returns a host and port that nothing listens on. It goes through
// the ports in turn, so it does not repeat one whose server has yet to start.
func FreeAddress() (address string, err error) {
	for range portCount {
		address = "127.0.0.1:" + strconv.Itoa(int(firstPort+(start+tried.Add(1))%portCount))
		var listener net.Listener
		if listener, err = new(net.ListenConfig).Listen(context.Background(), "tcp", address); err == nil {
			return address, listener.Close()
		}
	}
	return "", fmt.Errorf("no port on loopback is free: %w", err)
}
