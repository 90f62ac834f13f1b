// Package livestage shows a running gateway as an API Gateway stage, and lets
// UpdateStage change it on top of its definition.
package livestage

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"stagecache/internal/model"
	"stagecache/internal/stageapi"
)

// maxMethodSettings bounds the entries, which need not belong to any route.
const maxMethodSettings = 100_000

// Refusal is an invalid update, with AWS's message for it.
type Refusal struct{ Message string }

func (r Refusal) Error() string { return r.Message }

// Server is the part of a gateway that a stage steers.
type Server interface {
	// Reload returns its last step, which waits for other nodes and so for Adopt.
	Reload(context.Context, *model.API) (finish func() error, err error)
	ShareSettings(context.Context, []byte) (unconfirmed []string, err error)
}

// Stage is the one way by which a gateway's API changes once it is serving.
type Stage struct {
	server Server
	// updating lasts until an update is shared, or its node could adopt it over a later one.
	updating sync.Mutex

	mu sync.Mutex
	// definition is what the files say, and defined is that as a stage.
	definition *model.API
	defined    *state
	// current is defined with the updates, and shown is that as GetStage has it.
	current *state
	shown   *stageapi.Stage
}

// New returns the stage of a server that is serving api.
func New(server Server, api *model.API) *Stage {
	defined := describe(api)
	defined.CreatedDate = time.Now().Unix()
	defined.LastUpdatedDate = defined.CreatedDate
	return &Stage{server: server, definition: api, defined: defined, current: defined, shown: defined.shown(api)}
}

// Current returns the API's name and the stage, which must not be changed.
func (s *Stage) Current() (name string, stage *stageapi.Stage) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.definition.Name, s.shown
}

// Strays returns the keys of the entries that fit no route. AWS accepts such
// entries too, but most are slips.
func (s *Stage) Strays() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	names := routeNames(s.definition)
	return slices.DeleteFunc(s.shown.Keys(), func(key string) bool {
		path, verb := stageapi.ParseMethodKey(key)
		return key == stageapi.AllMethods || names[verb+" "+path] || names[model.MethodAny+" "+path]
	})
}

// shared is an update as other nodes get it. Their definitions may differ, so it
// comes with the one that it was made on.
type shared struct {
	Defined, Current *state
}

// Update applies all the operations at once, or none, on every node.
func (s *Stage) Update(ctx context.Context, operations []stageapi.PatchOperation) (*stageapi.Stage, error) {
	s.updating.Lock()
	defer s.updating.Unlock()
	update, err := s.updateHere(ctx, operations)
	if err != nil {
		return nil, err
	}
	// The variables may be secret, and each node has its own.
	defined, current := *update.Defined, *update.Current
	defined.Variables, current.Variables = nil, nil
	settings, err := json.Marshal(shared{&defined, &current})
	if err == nil {
		_, err = s.server.ShareSettings(ctx, settings)
	}
	if err = cmp.Or(err, update.finish()); err != nil {
		return nil, fmt.Errorf("the update holds on this node, and will reach the others when the shared store is back: %w", err)
	}
	return update.shown, nil
}

// Adopt takes an update that some node has made.
func (s *Stage) Adopt(ctx context.Context, settings []byte) error {
	var update shared
	if err := json.Unmarshal(settings, &update); err != nil || update.Defined == nil || update.Current == nil {
		return errors.New("the shared settings are not a stage")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	// The node that made the update finishes it.
	_, err := s.steer(ctx, merge(update.Defined, s.defined, update.Current))
	return err
}

// steer puts a stage in force on the present definition. That is no deployment.
func (s *Stage) steer(ctx context.Context, next *state) (finish func() error, err error) {
	api := apply(s.definition, s.defined, next)
	api.Cache.FlushOnDeploy = false
	return s.switchTo(ctx, api, next)
}

// localUpdate is in force on this node alone.
type localUpdate struct {
	shared
	shown  *stageapi.Stage
	finish func() error
}

func (s *Stage) updateHere(ctx context.Context, operations []stageapi.PatchOperation) (localUpdate, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.check(operations); err != nil {
		return localUpdate{}, err
	}
	next, err := s.current.patched(operations)
	if err != nil {
		return localUpdate{}, err
	}
	finish, err := s.steer(ctx, next)
	return localUpdate{shared{s.defined, next}, s.shown, finish}, err
}

// check tries operations on the stage as their sender has seen it.
func (s *Stage) check(operations []stageapi.PatchOperation) error {
	switch next, err := s.shown.Patched(operations); {
	case err != nil:
		return Refusal{err.Error()}
	case !maps.Equal(next.Variables, s.shown.Variables):
		return Refusal{"Stage variables are fixed when the definition is loaded. Set them in stagecache.yml or with --stage-variable"}
	case len(next.MethodSettings) > maxMethodSettings:
		return Refusal{fmt.Sprintf("A stage may have at most %d method settings", maxMethodSettings)}
	case next.AccessLogSettings.Format != s.shown.AccessLogSettings.Format:
		return checkLogFormat(next.AccessLogSettings.Format)
	}
	return nil
}

// Reload switches to a new definition. An update outlives it, unless the
// definition has changed that same setting.
func (s *Stage) Reload(ctx context.Context, definition *model.API) error {
	finish, err := s.reloadHere(ctx, definition)
	if err != nil {
		return err
	}
	return finish()
}

func (s *Stage) reloadHere(ctx context.Context, definition *model.API) (finish func() error, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defined := describe(definition)
	next := merge(s.defined, defined, s.current)
	if finish, err = s.switchTo(ctx, apply(definition, defined, next), next); err == nil {
		s.definition, s.defined = definition, defined
	}
	return finish, err
}

func (s *Stage) switchTo(ctx context.Context, api *model.API, next *state) (finish func() error, err error) {
	if finish, err = s.server.Reload(ctx, api); err == nil {
		next.LastUpdatedDate, next.CacheClusterStatus = time.Now().Unix(), clusterStatus(next.CacheClusterEnabled)
		s.current, s.shown = next, next.shown(api)
	}
	return finish, err
}
