// Package direct sends the commonest requests to origins from their caller's own
// goroutine. http.Transport passes each through two more, which costs about as much
// CPU as the rest of a proxied request. net/http still writes and parses all messages.
package direct

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"net"
	"net/http"
	"sync/atomic"
	"syscall"

	"golang.org/x/net/http/httpguts"

	"stagecache/internal/batch"
)

var (
	errHeadTooLarge = errors.New("the response's headers are too large")
	errNotQuiet     = errors.New("the origin closed the connection, or spoke unasked")
)

// Transport takes GET and HEAD requests with no body, over plain HTTP/1.1.
type Transport struct {
	// others takes the rest, and has the settings for both.
	others *http.Transport
	pool   pool
}

// New returns a transport in front of one that has a dialer and limits, and no proxy.
func New(others *http.Transport) *Transport {
	return &Transport{others: others, pool: pool{perHost: others.MaxIdleConnsPerHost, idleFor: others.IdleConnTimeout}}
}

// CloseIdleConnections closes the connections that no request is using.
func (t *Transport) CloseIdleConnections() {
	t.pool.drop(func(*conn) bool { return true })
	t.others.CloseIdleConnections()
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if !suits(r) {
		return t.others.RoundTrip(r)
	}
	for {
		c := t.pool.take(r.URL.Host)
		reused := c != nil
		if !reused {
			var err error
			if c, err = t.dial(r); err != nil {
				return nil, err
			}
		}
		response, err := t.exchange(c, r)
		// An origin may close an idle connection at any moment, and these methods can be repeated.
		if err == nil || !reused || c.answered || r.Context().Err() != nil {
			return response, err
		}
	}
}

func suits(r *http.Request) bool {
	if !canPeek || r.URL.Scheme != "http" || r.Body != nil || r.Header["Upgrade"] != nil || r.Header["Connection"] != nil ||
		r.Method != http.MethodGet && r.Method != http.MethodHead || !httpguts.ValidHostHeader(r.URL.Host) {
		return false
	}
	for name, values := range r.Header {
		for _, value := range values {
			if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
				return false
			}
		}
	}
	return true
}

func (t *Transport) dial(r *http.Request) (*conn, error) {
	socket, err := t.others.DialContext(r.Context(), "tcp", net.JoinHostPort(r.URL.Hostname(), cmp.Or(r.URL.Port(), "80")))
	if err != nil {
		return nil, err
	}
	c := &conn{socket: socket, stream: batch.Stream(socket), host: r.URL.Host}
	c.reader = bufio.NewReader(c)
	if c.raw, err = socket.(syscall.Conn).SyscallConn(); err != nil {
		c.close()
		return nil, err
	}
	return c, nil
}

func (t *Transport) exchange(c *conn, r *http.Request) (*http.Response, error) {
	b := &body{pool: &t.pool, conn: c, unwatch: context.AfterFunc(r.Context(), c.close)}
	c.answered, c.allowance = false, t.others.MaxResponseHeaderBytes
	response, err := c.ask(r)
	if err != nil {
		b.release(false)
		return nil, err
	}
	c.allowance, b.reusable = math.MaxInt64, !response.Close && response.StatusCode >= http.StatusOK
	if response.Body == http.NoBody {
		b.release(true)
	} else {
		b.source, response.Body = response.Body, b
	}
	return response, nil
}

// conn is a connection to an origin, used by one request at a time.
type conn struct {
	socket net.Conn
	raw    syscall.RawConn
	host   string
	reader *bufio.Reader
	stream io.ReadWriter
	output bytes.Buffer
	// allowance is how much may still be read, and answered whether anything has been.
	allowance int64
	answered  bool
	// idleSince is in the pool's time, and zero on a new connection.
	idleSince int64
}

func (c *conn) close() { _ = c.socket.Close() }

func (c *conn) Read(p []byte) (int, error) {
	if c.allowance <= 0 {
		return 0, errHeadTooLarge
	}
	n, err := c.stream.Read(p)
	c.allowance, c.answered = c.allowance-int64(n), c.answered || n > 0
	return n, err
}

func (c *conn) ask(r *http.Request) (*http.Response, error) {
	c.output.Reset()
	if err := r.Write(&c.output); err != nil {
		// No other connection would do better.
		c.answered = true
		return nil, err
	}
	if err := c.sendAndWait(); err != nil {
		return nil, err
	}
	for {
		response, err := http.ReadResponse(c.reader, r)
		if err != nil || response.StatusCode/100 != 1 || response.StatusCode == http.StatusSwitchingProtocols {
			return response, err
		}
	}
}

// sendAndWait first makes sure that nothing is waiting to be read, which would be
// taken for this request's response. That check also spares a read before the wait.
func (c *conn) sendAndWait() (err error) {
	sent := false
	waitErr := c.raw.Read(func(fd uintptr) bool {
		if sent {
			return true
		}
		switch sent, err = c.sendIfQuiet(fd); {
		case sent:
			return err != nil
		case c.idleSince != 0:
			err = errNotQuiet
		default:
			// On a new connection it is the origin's refusal, and can be nobody else's.
			_, err = c.socket.Write(c.output.Bytes())
		}
		return true
	})
	return cmp.Or(err, waitErr)
}

func (c *conn) sendIfQuiet(fd uintptr) (quiet bool, err error) {
	if batched, ok := c.stream.(batch.QuietWriter); ok {
		return batched.WriteIfQuiet(c.output.Bytes())
	}
	if quiet = isQuiet(fd); quiet {
		_, err = c.socket.Write(c.output.Bytes())
	}
	return quiet, err
}

// body gives its connection back once it has been read to the end.
type body struct {
	source   io.Reader
	pool     *pool
	conn     *conn
	unwatch  func() bool
	reusable bool
	released atomic.Bool
	// err is how the body ended. After that the connection may be another request's.
	err error
}

func (b *body) Read(p []byte) (n int, err error) {
	if b.err != nil {
		return 0, b.err
	}
	if b.released.Load() {
		return 0, http.ErrBodyReadAfterClose
	}
	if n, b.err = b.source.Read(p); b.err != nil {
		b.release(errors.Is(b.err, io.EOF))
	}
	return n, b.err
}

func (b *body) Close() error {
	b.release(false)
	return nil
}

func (b *body) release(whole bool) {
	if b.released.Swap(true) {
		return
	}
	if b.unwatch() && whole && b.reusable && b.conn.reader.Buffered() == 0 {
		b.pool.put(b.conn)
	} else {
		b.conn.close()
	}
}
