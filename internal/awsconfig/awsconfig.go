// Package awsconfig sets up the AWS SDK for AWS itself or for an emulator.
package awsconfig

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/feature/ec2/imds"

	"stagecache/internal/model"
)

// Placeholder is the access key and the secret that an emulator is given.
const Placeholder = "test"

// defaultRegion applies when neither Options nor the environment names one.
const defaultRegion = "us-east-1"

// Options say which AWS to talk to. Empty fields are left to the SDK.
type Options struct {
	Region, Profile string
	// Endpoint is a URL, which becomes the BaseEndpoint, or model.RealAWS.
	Endpoint string
	// NoPlaceholder gives an emulator the usual chain, less instance metadata.
	NoPlaceholder bool
	// AccessKey and Secret, if set, take the place of the chain.
	AccessKey, Secret string
}

// Load returns a configuration with the SDK's credential chain. An emulator
// needs no account: it gets placeholder keys unless keys or a profile are
// named, and instance metadata is never asked on its behalf.
func Load(ctx context.Context, options Options) (aws.Config, error) {
	settings := []func(*config.LoadOptions) error{
		config.WithRegion(options.Region),
		config.WithSharedConfigProfile(options.Profile),
		config.WithDefaultRegion(defaultRegion),
		config.WithRetryer(chainRetryer),
	}
	custom := options.Endpoint != "" && options.Endpoint != model.RealAWS
	if custom {
		address, err := url.Parse(options.Endpoint)
		if err != nil || address.Host == "" || (address.Scheme != "http" && address.Scheme != "https") {
			return aws.Config{}, errors.New("the endpoint is not a URL; write it as in http://localhost:4566")
		}
		// A role that the chain assumes is asked for at the endpoint too.
		settings = append(settings, config.WithBaseEndpoint(options.Endpoint))
		if !belongsToAWS(address.Hostname()) {
			settings = append(settings, emulatorSettings(options)...)
		}
	}
	if options.AccessKey != "" {
		settings = append(settings, fixedKeys(options.AccessKey, options.Secret))
	}
	loaded, err := config.LoadDefaultConfig(ctx, settings...)
	if err != nil {
		return aws.Config{}, fmt.Errorf("load the AWS configuration: %w", err)
	}
	// The chain has its retryer by now. Other clients get their own default.
	loaded.Retryer = nil
	if custom {
		loaded.BaseEndpoint = aws.String(options.Endpoint)
	}
	return loaded, nil
}

// chainRetryer keeps a machine that has no instance metadata from waiting for it.
func chainRetryer() aws.Retryer {
	return retry.NewStandard(func(o *retry.StandardOptions) { o.MaxBackoff = 100 * time.Millisecond })
}

func fixedKeys(key, secret string) config.LoadOptionsFunc {
	return config.WithCredentialsProvider(credentials.NewStaticCredentialsProvider(key, secret, ""))
}

func emulatorSettings(options Options) []func(*config.LoadOptions) error {
	settings := []func(*config.LoadOptions) error{config.WithEC2IMDSClientEnableState(imds.ClientDisabled)}
	named := slices.ContainsFunc([]string{"AWS_ACCESS_KEY_ID", "AWS_ACCESS_KEY", "AWS_PROFILE", "AWS_DEFAULT_PROFILE"},
		func(name string) bool { return os.Getenv(name) != "" })
	if options.Profile == "" && !named && !options.NoPlaceholder {
		settings = append(settings, fixedKeys(Placeholder, Placeholder))
	}
	return settings
}

func belongsToAWS(host string) bool {
	host = strings.TrimSuffix(strings.ToLower(host), ".")
	return slices.ContainsFunc([]string{".amazonaws.com", ".amazonaws.com.cn", ".amazonaws.eu", ".api.aws", ".amazonwebservices.com.cn"},
		func(suffix string) bool { return strings.HasSuffix(host, suffix) })
}
