package awsconfig

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"stagecache/internal/testenv"
)

func TestCredentialsForAnEmulator(t *testing.T) {
	const endpoint = "http://127.0.0.1:9"
	for _, c := range []struct{ name, key, profile, want string }{
		{"nothing named", "", "", Placeholder},
		{"keys", "from-environment", "", "from-environment"},
		{"profile", "", "work", "from-profile"},
	} {
		t.Run(c.name, func(t *testing.T) {
			home := t.TempDir()
			file := filepath.Join(home, "credentials")
			if err := os.WriteFile(file, []byte("[work]\naws_access_key_id=from-profile\naws_secret_access_key=x\n"), 0o600); err != nil {
				t.Fatal(err)
			}
			for _, setting := range testenv.Environ(home, "AWS_ACCESS_KEY_ID="+c.key, "AWS_PROFILE=", "AWS_SHARED_CREDENTIALS_FILE="+file) {
				name, value, _ := strings.Cut(setting, "=")
				t.Setenv(name, value)
			}
			config, err := Load(t.Context(), Options{Region: "eu-west-1", Profile: c.profile, Endpoint: endpoint})
			if err != nil {
				t.Fatal(err)
			}
			got, err := config.Credentials.Retrieve(t.Context())
			if err != nil || got.AccessKeyID != c.want || *config.BaseEndpoint != endpoint || config.Region != "eu-west-1" {
				t.Errorf("got key %q at %s in %s, %v", got.AccessKeyID, *config.BaseEndpoint, config.Region, err)
			}
		})
	}
}

func TestEndpointNeedsAScheme(t *testing.T) {
	_, err := Load(t.Context(), Options{Endpoint: "localhost:4566"})
	if err == nil || err.Error() != `the endpoint is not a URL; write it as in http://localhost:4566` {
		t.Errorf("got %v", err)
	}
}

func TestBelongsToAWS(t *testing.T) {
	for host, want := range map[string]bool{"Lambda.us-east-1.amazonaws.com.": true, "lambda.us-east-1.api.aws": true, "amazonaws.com.example": false, "localhost": false} {
		if belongsToAWS(host) != want {
			t.Errorf("%s: want %t", host, want)
		}
	}
}
