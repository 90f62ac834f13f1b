package cli

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"slices"
	"sync/atomic"

	"stagecache/internal/admin"
	"stagecache/internal/batch"
	"stagecache/internal/diag"
	"stagecache/internal/gateway"
	"stagecache/internal/livestage"
	"stagecache/internal/model"
	"stagecache/internal/observe"
	"stagecache/internal/observe/metrics"
	"stagecache/internal/sigv4"
)

// server is a running gateway with its listeners and logs.
type server struct {
	options serverOptions
	stderr  io.Writer
	logger  *slog.Logger

	gateway     *gateway.Gateway
	stage       *livestage.Stage
	public      *gateway.Server
	certificate *certificate
	token       admin.Token
	// metrics and recent are nil if they are off.
	metrics *metrics.Metrics
	recent  *observe.Recent
	logs    map[string]metrics.Log
	// url and adminAddress are where the listeners turned out to be.
	url          string
	adminAddress string
	// dashboardLink is empty unless it is to be printed.
	dashboardLink string
	findings      atomic.Pointer[[]diag.Diagnostic]

	stopping atomic.Bool
	failures chan error
	// cleanups undo the start, last first.
	cleanups []func()
}

func startServer(api *model.API, options serverOptions, stdout, stderr io.Writer) (*server, error) {
	s := &server{options: options, stderr: stderr, logger: observe.NewLogger(stderr), failures: make(chan error, 2)}
	if err := s.start(api, stdout); err != nil {
		s.cleanUp()
		return nil, err
	}
	return s, nil
}

func (s *server) start(api *model.API, stdout io.Writer) error {
	proxies, err := parseNetworks(s.options.trustedProxies)
	if err != nil {
		return err
	}
	credentials, err := readCredentials()
	if err != nil {
		return err
	}
	tlsConfig, err := s.loadTLS()
	if err != nil {
		return err
	}
	observers, err := s.openObservers(api, stdout)
	if err != nil {
		return err
	}
	adminListener, publicListener, err := s.listen()
	if err != nil {
		return err
	}
	s.gateway, err = gateway.New(api, gateway.Options{
		Token: s.token.Secret, Credentials: credentials, TrustedProxies: proxies, Observers: observers, Logger: s.logger,
		Node:    nodeName(publicListener),
		EdgeLog: s.options.accessLogFormat == "cloudfront",
	})
	if err != nil {
		return err
	}
	s.cleanups = append(s.cleanups, s.gateway.Close)
	s.stage = livestage.New(s.gateway, api)
	s.gateway.JoinCluster(s.stage.Adopt)
	s.logger.Info("serving " + summarize(api))
	if adminListener != nil {
		s.serveAdmin(adminListener)
	}
	batch.UseRings(!s.options.noIOUring)
	s.public = gateway.NewServer(s.gateway, publicListener, gateway.ServerOptions{TLS: tlsConfig, NoFastLane: s.options.noFastLane})
	go func() { s.failures <- s.public.Serve() }()
	s.logger.Info("listening on " + s.url)
	return nil
}

func readCredentials() (sigv4.Credentials, error) {
	credentials, err := sigv4.ParseCredentials(os.Getenv(model.CredentialsVariable))
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", model.CredentialsVariable, err)
	}
	return credentials, nil
}

// nodeName is how other gateways on a shared store speak of this one.
func nodeName(listener net.Listener) string {
	host, _ := os.Hostname()
	return host + "/" + listener.Addr().String()
}

// listen binds both listeners and makes the token, which is filed by address.
// The admin listener is nil if it is off.
func (s *server) listen() (adminListener, publicListener net.Listener, err error) {
	if s.options.admin != off {
		if adminListener, err = s.bind("--admin", s.options.admin); err != nil {
			return nil, nil, err
		}
	}
	if publicListener, err = s.bind("--listen", s.options.listen); err != nil {
		return nil, nil, err
	}
	if s.url = "http://" + publicListener.Addr().String(); s.certificate != nil {
		s.url = "https://" + publicListener.Addr().String()
	}
	tokenAddress := publicListener.Addr().String()
	if adminListener != nil {
		s.adminAddress = adminListener.Addr().String()
		tokenAddress = s.adminAddress
	}
	if s.token, err = admin.NewToken(tokenAddress); err != nil {
		s.logger.Warn(err.Error())
	} else if s.token.File != "" {
		s.logger.Info("the admin token is in " + s.token.File)
	}
	s.cleanups = append(s.cleanups, s.token.Discard)
	return adminListener, publicListener, nil
}

func (s *server) bind(flag, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		for errors.Unwrap(err) != nil {
			err = errors.Unwrap(err)
		}
		return nil, fmt.Errorf("cannot listen on %s: %w; choose another HOST:PORT with %s", address, err, flag)
	}
	s.cleanups = append(s.cleanups, func() { _ = listener.Close() })
	return listener, nil
}

func (s *server) loadTLS() (*tls.Config, error) {
	if s.options.tlsCert == "" && s.options.tlsKey == "" {
		return nil, nil
	}
	s.certificate = &certificate{certFile: s.options.tlsCert, keyFile: s.options.tlsKey}
	return &tls.Config{GetCertificate: s.certificate.get, MinVersion: tls.VersionTLS12}, s.certificate.load()
}

// wait serves until ctx ends, and then lets the requests under way finish.
func (s *server) wait(ctx context.Context) error {
	defer s.cleanUp()
	select {
	case err := <-s.failures:
		return err
	case <-ctx.Done():
	}
	s.stopping.Store(true)
	s.logger.Info("stopping")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.options.shutdownTimeout)
	defer cancel()
	if s.public.Shutdown(ctx) != nil {
		s.logger.Warn("cut off the requests that outlasted --shutdown-timeout")
	}
	return nil
}

func (s *server) cleanUp() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
}

func summarize(api *model.API) string {
	routes, cached := api.Routes, 0
	if api.Distribution != nil {
		routes = slices.Concat(routes, api.Distribution.Behaviors)
	}
	for i := range routes {
		if routes[i].Cache.Enabled() {
			cached++
		}
	}
	return fmt.Sprintf("%s, %d cached", plural(len(routes), "route", "routes"), cached)
}
