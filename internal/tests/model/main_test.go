// Package model_test holds Galley against models of what it should do: random sequences of
// operations against one in memory, and concurrent histories against a sequential one.
package model_test

import (
	"cmp"
	"flag"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
	"github.com/galley/galley/store"
	"github.com/galley/galley/store/postgres"
	"github.com/galley/galley/store/sqlite"
)

var long = os.Getenv("GALLEY_LONG") == "1"

// TestMain sets rapid's defaults, which its flags and its environment variables override.
func TestMain(m *testing.M) {
	checks := "6"
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		checks = "2" // the detector is slow, and a sequence has one goroutine
	}
	if long {
		checks = "10000" // more than it takes to reach longOperations
	}
	for name, value := range map[string]string{"seed": "1", "steps": "150", "checks": checks, "nofailfile": "true"} {
		OK(flag.Set("rapid."+name, cmp.Or(os.Getenv("RAPID_"+strings.ToUpper(name)), value)))
	}
	testdb.Main(m)
}

// connect returns a backend whose commits do not wait for the disk, since nothing crashes here.
func connect(t *testing.T, db testdb.DB) store.Backend {
	if dbopen.IsPostgres(string(db)) {
		return Must(postgres.Open(t.Context(), string(db.With("synchronous_commit", "off")), postgres.RelaxedSync()))
	}
	return Must(sqlite.Open(t.Context(), string(db), sqlite.RelaxedSync()))
}

func open(t *testing.T, db testdb.DB, config galley.Config) *galley.Store {
	backend := connect(t, db)
	t.Cleanup(func() {
		if err := backend.Close(); err != nil {
			t.Error(err)
		}
	})
	return Must(galley.Open(t.Context(), backend, config))
}
