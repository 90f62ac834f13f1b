package cli

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/spf13/pflag"
)

// serverOptions are the flags that concern the process and not the API.
type serverOptions struct {
	listen, admin   string
	accessLogFormat string
	accessLog       string
	tlsCert, tlsKey string
	trustedProxies  []string
	shutdownTimeout time.Duration
	noFastLane      bool
	noIOUring       bool
	// printsLink is no flag. It says that somebody is there to be given the dashboard's link.
	printsLink bool
	noMetrics  bool
}

func (o *serverOptions) addFlags(flags *pflag.FlagSet, defaultAccessLog string) {
	o.shutdownTimeout = 30 * time.Second
	flags.SortFlags = false
	flags.StringVar(&o.listen, "listen", defaultListen, "where to serve the API, as `HOST:PORT`")
	flags.StringVar(&o.admin, "admin", defaultAdmin, "where to serve health checks, metrics, purges and the dashboard, as `HOST:PORT` or off")
	flags.StringVar(&o.accessLog, "access-log", defaultAccessLog, "append a line for each request to `FILE`; - is standard output, or off")
	flags.StringVar(&o.accessLogFormat, "access-log-format", "",
		"json, cloudfront, or a `FORMAT` of $context variables (default: the definition's, or json)")
}

func (o *serverOptions) addProductionFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.tlsCert, "tls-cert", "", "serve HTTPS with the PEM certificate chain in `FILE`")
	flags.StringVar(&o.tlsKey, "tls-key", "", "the certificate's PEM private key `FILE`")
	flags.StringSliceVar(&o.trustedProxies, "trusted-proxy", nil, "believe the X-Forwarded headers from this address or `CIDR` range; may be repeated")
	flags.Var(duration{&o.shutdownTimeout}, "shutdown-timeout", "how long requests may take to finish at a stop")
	flags.BoolVar(&o.noFastLane, "no-fast-lane", false, "leave cache hits to Go's HTTP server, which is slower")
	flags.BoolVar(&o.noIOUring, "no-io-uring", false, "on Linux, make each read and write a system call of its own, which is slower")
	flags.BoolVar(&o.noMetrics, "no-metrics", false, "keep no metrics and no list of recent requests")
}

func parseNetworks(texts []string) ([]netip.Prefix, error) {
	networks := make([]netip.Prefix, len(texts))
	for i, text := range texts {
		var err error
		if address, addressErr := netip.ParseAddr(text); addressErr == nil {
			networks[i] = netip.PrefixFrom(address, address.BitLen())
		} else if networks[i], err = netip.ParsePrefix(text); err != nil {
			return nil, fmt.Errorf("--trusted-proxy %q is no address or range; write it as in 192.0.2.7 or 192.0.2.0/24", text)
		}
	}
	return networks, nil
}

// certificate is a TLS certificate that can be renewed while it is in use.
type certificate struct {
	certFile, keyFile string
	current           atomic.Pointer[tls.Certificate]
}

func (c *certificate) load() error {
	if c.certFile == "" || c.keyFile == "" {
		return errors.New("HTTPS needs both --tls-cert and --tls-key")
	}
	loaded, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
	if err != nil {
		return fmt.Errorf("cannot load the certificate: %w; give --tls-cert and --tls-key matching PEM files", err)
	}
	c.current.Store(&loaded)
	return nil
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	return c.current.Load(), nil
}
