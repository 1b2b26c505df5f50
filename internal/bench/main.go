// Bench runs one workload on Galley, on bare SQL and, if Node is installed, on Payload CMS, checks every
// read, and prints a table. docs/performance.md gives the method.
//
//	go run ./internal/bench [-db sqlite|postgres|POSTGRES_URL] [-runs 3] history.jsonl[.zst]
package main

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime/pprof"
	"slices"
	"strings"

	"github.com/galley/galley/internal/bench/corpus"
	"github.com/galley/galley/internal/bench/dbopen"
	"github.com/galley/galley/internal/tests/testdb"
)

type options struct {
	db, subjects, payloadDir, profile, child string
	runs                                     int
}

func main() {
	cache, _ := os.UserCacheDir() // or else the working directory
	var o options
	flag.StringVar(&o.db, "db", "sqlite", "sqlite; postgres, for a throwaway server; or the URL of a server to make databases on")
	flag.IntVar(&o.runs, "runs", 3, "how often to run each subject, in turn")
	flag.StringVar(&o.subjects, "subjects", strings.Join([]string{nameGalley, nameUncached, nameDecoded, nameBare, namePayload}, ","), "what to measure")
	flag.StringVar(&o.payloadDir, "payload", filepath.Join(cache, "galley-payload"), "the `folder` to install Payload into")
	flag.StringVar(&o.profile, "cpuprofile", "", "write a CPU profile of Galley's last run to this `file`")
	flag.StringVar(&o.child, "child", "", "for the benchmark's own use: run this subject on -db, and print JSON")
	flag.Parse()
	if flag.NArg() != 1 || o.runs < 1 {
		fmt.Fprintln(os.Stderr, "usage: bench [flags] history.jsonl[.zst]")
		flag.PrintDefaults()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	run := compare
	if o.child != "" {
		run = child
	}
	err := run(ctx, o, flag.Arg(0))
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func compare(ctx context.Context, o options, history string) (err error) {
	if _, _, err := corpus.Survey(history); err != nil {
		return err
	}
	names := strings.Split(o.subjects, ",")
	if _, missing := exec.LookPath("node"); missing != nil {
		fmt.Fprintln(os.Stderr, "Node is not installed, so Payload is left out")
		names = slices.DeleteFunc(names, func(name string) bool { return name == namePayload })
	} else if slices.Contains(names, namePayload) {
		if err := installPayload(ctx, o.payloadDir); err != nil {
			return fmt.Errorf("install Payload: %w", err)
		}
	}
	if o.db == "postgres" {
		cluster, failed := testdb.NewCluster()
		if failed != nil {
			return failed
		}
		defer func() { err = errors.Join(err, cluster.Remove()) }()
		o.db = cluster.URL()
	} else if o.db != "sqlite" && !dbopen.IsPostgres(o.db) {
		return errors.New("-db must be sqlite, postgres or a postgres:// URL")
	}
	runs := map[string][]result{}
	for i := range o.runs {
		for _, name := range names {
			fmt.Fprintf(os.Stderr, "run %d of %d: %s\n", i+1, o.runs, name)
			r, err := runChild(ctx, o, name, history)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			runs[name] = append(runs[name], r)
		}
	}
	return report(os.Stdout, names, runs)
}

// runChild gives a subject a new database and a process of its own, so that its memory can be measured.
func runChild(ctx context.Context, o options, name, history string) (r result, err error) {
	db, remove, err := newDatabase(ctx, o.db)
	if err != nil {
		return r, err
	}
	defer func() { err = errors.Join(err, remove()) }()
	self, err := os.Executable()
	if err != nil {
		return r, err
	}
	cmd := exec.CommandContext(ctx, self, "-child", name, "-db", db, "-payload", o.payloadDir, "-cpuprofile", o.profile, history)
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	if err == nil {
		err = json.Unmarshal(out, &r)
	}
	return r, err
}

func newDatabase(ctx context.Context, server string) (db string, remove func() error, err error) {
	if server == "sqlite" {
		dir, err := os.MkdirTemp("", "galley-bench-")
		return filepath.Join(dir, "bench.db"), func() error { return os.RemoveAll(dir) }, err
	}
	u, err := url.Parse(server)
	if err != nil {
		return "", nil, errors.New("the URL of -db is malformed")
	}
	name := "galley_bench_" + strings.ToLower(rand.Text())
	u.Path = name
	remove = func() error {
		return execute(context.WithoutCancel(ctx), server, "DROP DATABASE "+name+" WITH (FORCE)")
	}
	return u.String(), remove, execute(ctx, server, "CREATE DATABASE "+name)
}

func child(ctx context.Context, o options, history string) error {
	if o.profile != "" && o.child == nameGalley {
		file, err := os.Create(o.profile)
		if err != nil {
			return err
		}
		defer file.Close()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	s, err := open(ctx, o.child, o.db, o.payloadDir)
	if err != nil {
		return err
	}
	r, err := runSubject(ctx, s, o.db, history)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(r)
}
