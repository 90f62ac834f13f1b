package gateway

import (
	"context"
	"crypto/tls"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"stagecache/internal/gateway/lane"
)

// drainGrace is how long a stop waits for busy clients to be told that their
// connection is closing. Closing it unannounced could lose a request in transit.
const drainGrace = 250 * time.Millisecond

// ServerOptions configure a Server.
type ServerOptions struct {
	// TLS is nil for plain HTTP.
	TLS *tls.Config
	// NoFastLane leaves hits to net/http.
	NoFastLane bool
}

// Server accepts connections for a gateway: HTTP/1.1 and HTTP/2, with or
// without TLS. It keeps the connection limits of the API that it started with.
type Server struct {
	gateway  *Gateway
	options  ServerOptions
	listener net.Listener
	base     context.Context
	server   *http.Server
	// lane is nil if it is turned off.
	lane *lane.Lane

	mu    sync.Mutex
	conns map[*clientConn]struct{}
}

// listening is how clients reach a server. It is in the context of each request.
type listening struct {
	scheme, port string
}

type listeningKey struct{}

// NewServer returns a server for the gateway, on a listener that it takes over.
func NewServer(g *Gateway, listener net.Listener, options ServerOptions) *Server {
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	s := &Server{gateway: g, options: options, listener: listener, conns: map[*clientConn]struct{}{}}
	reached := listening{scheme: "http", port: port}
	if options.TLS != nil {
		reached.scheme, s.options.TLS = "https", options.TLS.Clone()
		s.options.TLS.NextProtos = []string{"h2", "http/1.1"}
	}
	s.base = context.WithValue(context.Background(), listeningKey{}, &reached)
	// TLS ends below the fast lane, so to net/http all is unencrypted.
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	protocols.SetUnencryptedHTTP2(true)
	limits := g.table.Load().api.Limits
	if !options.NoFastLane {
		s.lane = lane.New(g, lane.Timeouts{Client: limits.ClientTimeout, Idle: limits.IdleTimeout})
	}
	s.server = &http.Server{
		Handler:           g,
		Protocols:         &protocols,
		ReadHeaderTimeout: limits.ClientTimeout,
		IdleTimeout:       limits.IdleTimeout,
		HTTP2:             &http.HTTP2Config{WriteByteTimeout: limits.ClientTimeout},
		// With room to spare, so that admit can say which limit was passed.
		MaxHeaderBytes: int(4 * (limits.URLBytes + limits.HeaderBytes)),
		ErrorLog:       slog.NewLogLogger(g.options.Logger.Handler(), slog.LevelWarn),
		BaseContext:    func(net.Listener) context.Context { return s.base },
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			return context.WithValue(ctx, connKey{}, conn)
		},
		ConnState: s.noteState,
	}
	return s
}

// Serve accepts connections until Shutdown, and then returns nil.
func (s *Server) Serve() error {
	err := s.server.Serve(clientListener{s.listener, s})
	if s.gateway.draining.Load() {
		return nil
	}
	return err
}

type clientListener struct {
	net.Listener
	server *Server
}

func (l clientListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	s := l.server
	if s.options.TLS != nil {
		conn = tls.Server(conn, s.options.TLS)
	}
	client := &clientConn{Conn: conn, socket: conn}
	if s.lane != nil {
		client.lane = s.lane.Wrap(s.base, conn)
		client.Conn = client.lane
	}
	return client, nil
}

func (s *Server) noteState(conn net.Conn, state http.ConnState) {
	client := conn.(*clientConn)
	client.noteState(state)
	if state == http.StateActive || state == http.StateIdle {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if state == http.StateNew {
		s.conns[client] = struct{}{}
	} else {
		delete(s.conns, client)
	}
}

func (s *Server) openConns() []*clientConn {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.conns))
}

// Shutdown stops accepting and waits for the requests under way. When ctx ends
// it cuts them off, and returns its error.
func (s *Server) Shutdown(ctx context.Context) error {
	s.gateway.draining.Store(true)
	_ = s.listener.Close()
	s.drain(ctx)
	for _, conn := range s.openConns() {
		// net/http would wait for one that it has never had a request from.
		if !conn.reachedServer.Load() && conn.phase.Load() == awaitingRequest {
			_ = conn.Close()
		}
	}
	if s.server.Shutdown(ctx) != nil && ctx.Err() != nil {
		_ = s.server.Close()
		return ctx.Err()
	}
	return nil
}

func (s *Server) drain(ctx context.Context) {
	answering := func(conn *clientConn) bool { return conn.lane != nil && conn.lane.Answering() }
	ticker := time.NewTicker(drainGrace / 25)
	defer ticker.Stop()
	for graceEnds := time.Now().Add(drainGrace); ctx.Err() == nil; <-ticker.C {
		if open := s.openConns(); len(open) == 0 || time.Now().After(graceEnds) && !slices.ContainsFunc(open, answering) {
			return
		}
	}
}
