package awsstage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/apigateway"
	"github.com/aws/aws-sdk-go-v2/service/apigateway/types"

	"stagecache/internal/awsstage/plan"
	"stagecache/internal/stageapi"
)

const (
	firstPoll = time.Second
	maxPoll   = 15 * time.Second
)

func gatewayAction(name, verb, region, path string) action {
	return action{name, fmt.Sprintf("apigateway:%s on arn:aws:apigateway:%s::/restapis%s", verb, region, path)}
}

func (t Target) action(name, verb, below string) action {
	return gatewayAction(name, verb, t.Region, "/"+t.RestAPIID+"/stages/"+t.Stage+below)
}

// Stage returns a stage as it is now.
func (c *Client) Stage(ctx context.Context, t Target) (*stageapi.Stage, error) {
	api, err := c.apiGateway(ctx, t.Region)
	if err != nil {
		return nil, err
	}
	got, err := call(ctx, c, t.action("GetStage", "GET", ""), func() (*apigateway.GetStageOutput, error) {
		return api.GetStage(ctx, &apigateway.GetStageInput{RestApiId: &t.RestAPIID, StageName: &t.Stage})
	})
	if errors.Is(err, ErrNotFound) {
		return nil, c.whatIsMissing(ctx, t, err)
	}
	if err != nil {
		return nil, err
	}
	return stageOf(types.Stage{
		StageName: got.StageName, MethodSettings: got.MethodSettings,
		CacheClusterEnabled: got.CacheClusterEnabled, CacheClusterSize: got.CacheClusterSize, CacheClusterStatus: got.CacheClusterStatus,
	}), nil
}

func (c *Client) whatIsMissing(ctx context.Context, t Target, err error) error {
	if text := strings.ToLower(err.Error()); strings.Contains(text, "api identifier") {
		return failf(ErrNotFound, "there is no REST API %s in %s; check --rest-api-id, --region and the account", t.RestAPIID, t.Region)
	}
	others := ""
	if stages, _ := c.stages(ctx, t.Region, t.RestAPIID); len(stages) > 0 {
		var names []string
		for _, stage := range stages {
			names = append(names, stage.StageName)
		}
		others = " (it has " + strings.Join(names, ", ") + ")"
	}
	if t.RestAPIID == SelfHosted {
		return failf(ErrNotFound, "the gateway has no stage %s%s; leave out --stage", t.Stage, others)
	}
	return failf(ErrNotFound, "REST API %s in %s has no stage %s%s; check --stage, or deploy it first", t.RestAPIID, t.Region, t.Stage, others)
}

func stageOf(from types.Stage) *stageapi.Stage {
	stage := &stageapi.Stage{
		StageName: aws.ToString(from.StageName), MethodSettings: map[string]stageapi.MethodSetting{},
		CacheClusterEnabled: from.CacheClusterEnabled, CacheClusterSize: string(from.CacheClusterSize),
		CacheClusterStatus: cmp.Or(string(from.CacheClusterStatus), stageapi.ClusterNotAvailable),
	}
	for key, m := range from.MethodSettings {
		stage.MethodSettings[key] = stageapi.MethodSetting{
			MetricsEnabled: m.MetricsEnabled, LoggingLevel: aws.ToString(m.LoggingLevel), DataTraceEnabled: m.DataTraceEnabled,
			ThrottlingBurstLimit: int(m.ThrottlingBurstLimit), ThrottlingRateLimit: m.ThrottlingRateLimit,
			CachingEnabled: m.CachingEnabled, CacheTTLInSeconds: int(m.CacheTtlInSeconds), CacheDataEncrypted: m.CacheDataEncrypted,
			RequireAuthorizationForCacheControl:    m.RequireAuthorizationForCacheControl,
			UnauthorizedCacheControlHeaderStrategy: string(m.UnauthorizedCacheControlHeaderStrategy),
		}
	}
	return stage
}

// Update sends operations in order, a batch at a time. Its error says how far it got.
func (c *Client) Update(ctx context.Context, t Target, operations []stageapi.PatchOperation) error {
	batches, applied := plan.Batches(operations), 0
	for i, batch := range batches {
		err := c.updateOnce(ctx, t, batch)
		if err != nil && applied > 0 {
			return fmt.Errorf("%w; %d of %d operations were applied (%d of %d calls, up to %s), and it is safe to run this again",
				err, applied, len(operations), i, len(batches), operations[applied-1].Path)
		}
		if err != nil {
			return err
		}
		if applied += len(batch); len(batches) > 1 {
			c.notify("applied %d of %d operations", applied, len(operations))
		}
	}
	return nil
}

func (c *Client) updateOnce(ctx context.Context, t Target, batch []stageapi.PatchOperation) error {
	api, err := c.apiGateway(ctx, t.Region)
	if err != nil {
		return err
	}
	input := &apigateway.UpdateStageInput{RestApiId: &t.RestAPIID, StageName: &t.Stage}
	for _, operation := range batch {
		sent := types.PatchOperation{Op: types.Op(operation.Op), Path: &operation.Path}
		if operation.Op != stageapi.Remove {
			sent.Value = &operation.Value
		}
		input.PatchOperations = append(input.PatchOperations, sent)
	}
	_, err = call(ctx, c, t.action("UpdateStage", "PATCH", ""), func() (any, error) { return api.UpdateStage(ctx, input) })
	return err
}

// Flush empties a stage's cache.
func (c *Client) Flush(ctx context.Context, t Target) error {
	api, err := c.apiGateway(ctx, t.Region)
	if err != nil {
		return err
	}
	_, err = call(ctx, c, t.action("FlushStageCache", "DELETE", "/cache/data"), func() (any, error) {
		return api.FlushStageCache(ctx, &apigateway.FlushStageCacheInput{RestApiId: &t.RestAPIID, StageName: &t.Stage})
	})
	if errors.Is(err, ErrNotFound) {
		return c.whatIsMissing(ctx, t, err)
	}
	return err
}

// Wait returns once the cluster is available or, if it is switched off, gone.
func (c *Client) Wait(ctx context.Context, t Target, limit time.Duration) error {
	for waited, pause := time.Duration(0), firstPoll; ; pause = min(2*pause, maxPoll) {
		stage, err := c.Stage(ctx, t)
		if err != nil {
			return err
		}
		status, wanted := stage.CacheClusterStatus, stageapi.ClusterNotAvailable
		if stage.CacheClusterEnabled {
			wanted = stageapi.ClusterAvailable
		}
		if status != wanted && waited >= limit {
			return fmt.Errorf("the change was accepted, but the cluster is still %s after %s; follow it with stagecache aws status, or raise --timeout", status, limit)
		}
		c.notify("the cluster is %s after %s", status, waited)
		if status == wanted {
			return nil
		}
		pause = min(pause, limit-waited)
		if err := c.sleep(ctx, pause); err != nil {
			return err
		}
		waited += pause
	}
}
