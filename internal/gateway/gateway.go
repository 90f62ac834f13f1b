// Package gateway serves an API. A request passes these phases, a file each:
// admit, route and check access, consult the cache, respond.
package gateway

import (
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"net/netip"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"stagecache/internal/access"
	"stagecache/internal/cache"
	"stagecache/internal/cache/memory"
	"stagecache/internal/cache/redis"
	"stagecache/internal/integration"
	"stagecache/internal/lambda/local"
	"stagecache/internal/model"
	"stagecache/internal/observe"
	"stagecache/internal/sigv4"
)

// Options are the parts of a gateway that no reload changes.
type Options struct {
	// Token authorizes per-key invalidation. If it is empty, nothing does.
	Token string
	// Credentials may sign invalidations, and requests to IAM routes. The token is
	// added to them, under AdminAccessKey.
	Credentials sigv4.Credentials
	// TrustedProxies may speak for their clients in X-Forwarded headers.
	TrustedProxies []netip.Prefix
	Observers      []observe.Observer
	// EdgeLog adds to each record what CloudFront's log needs, and to each
	// response the id under which it is logged there.
	EdgeLog bool
	Logger  *slog.Logger
	// Node names this gateway to others that share its store. Getenv reads that
	// store's secrets; nil means os.Getenv.
	Node   string
	Getenv func(string) string
	// Now is the cache's clock. Nil means time.Now.
	Now func() time.Time
}

// Gateway is an http.Handler for an API that can be replaced while it serves.
type Gateway struct {
	options Options
	store   *memory.Store
	cache   *cache.Cache
	origins *integration.Origins
	runner  *local.Runner
	keeper  *access.Keeper
	audit   *keyAudit
	// tier is nil without a shared store.
	tier   *redis.Tier
	member member

	table atomic.Pointer[table]
	// reloading keeps reloads and purges apart, so that a purge is worked out
	// for the routes that are in force when it lands.
	reloading sync.RWMutex
	// draining makes every response the last on its connection.
	draining atomic.Bool
}

// New returns a gateway that serves api.
func New(api *model.API, options Options) (*Gateway, error) {
	if options.Now == nil {
		options.Now = time.Now
	}
	if options.Getenv == nil {
		options.Getenv = os.Getenv
	}
	if options.Logger == nil {
		options.Logger = slog.New(slog.DiscardHandler)
	}
	credentials := sigv4.Credentials{}
	maps.Copy(credentials, options.Credentials)
	credentials[AdminAccessKey], options.Credentials = options.Token, credentials
	g := &Gateway{options: options, store: memory.New(api.Cache.Size, options.Now), origins: integration.NewOrigins()}
	g.cache = cache.New(g.store, options.Now)
	if err := g.prepareTier(api); err != nil {
		g.store.Close()
		return nil, err
	}
	g.runner = local.NewRunner(local.Options{Logger: options.Logger, Region: api.Region})
	g.keeper = access.NewKeeper(access.Options{Now: options.Now, Logger: options.Logger, Shared: g.sharedLimits()})
	g.audit = newKeyAudit(g)
	g.options.Observers = append([]observe.Observer{g.audit}, options.Observers...)
	compiled, err := g.compile(api)
	if err != nil {
		g.Close()
		return nil, err
	}
	g.audit.follow(compiled)
	g.publish(compiled)
	return g, nil
}

// Close ends the audit and the functions' processes, and frees the cache and the
// idle connections to origins.
func (g *Gateway) Close() {
	g.audit.auditor.Close()
	g.runner.Close()
	g.keeper.Close()
	if g.tier != nil {
		g.tier.Close()
	}
	g.store.Close()
	g.origins.Close()
}

// ServeHTTP implements http.Handler.
func (g *Gateway) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	x := new(exchange)
	x.begin(g, r)
	x.writer = w
	defer x.finish()
	if err := x.serve(r); err != nil && !errors.Is(err, errAnswered) {
		x.fail(err)
	}
}
