package main

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
)

//go:embed payload/package.json payload/runner.mjs
var runner embed.FS

// installPayload puts the runner into a folder, with Payload if that is not there yet.
func installPayload(ctx context.Context, dir string) error {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	for _, name := range []string{"package.json", "runner.mjs"} {
		text, err := runner.ReadFile("payload/" + name)
		if err := errors.Join(err, os.WriteFile(filepath.Join(dir, name), text, 0o600)); err != nil {
			return err
		}
	}
	if _, err := os.Stat(filepath.Join(dir, "node_modules", "payload")); err == nil {
		return nil
	}
	fmt.Fprintln(os.Stderr, "installing Payload into", dir)
	npm := exec.CommandContext(ctx, "npm", "install", "--ignore-scripts", "--no-audit", "--no-fund")
	npm.Dir, npm.Stdout, npm.Stderr = dir, os.Stderr, os.Stderr
	return npm.Run()
}

// payload is Payload CMS in a Node process, which takes one call a line and times it there.
type payload struct {
	node *exec.Cmd
	in   io.WriteCloser
	out  *json.Decoder
	peak int64
}

func openPayload(ctx context.Context, dir, db string) (subject, error) {
	p := &payload{node: exec.CommandContext(ctx, "node", "runner.mjs", db)}
	p.node.Dir, p.node.Stderr = dir, os.Stderr
	out, err := p.node.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if p.in, err = p.node.StdinPipe(); err != nil {
		return nil, err
	}
	p.out = json.NewDecoder(out)
	return p, p.node.Start()
}

func (p *payload) do(_ context.Context, c call) (answer, error) {
	var reply struct {
		answer
		Peak int64 `json:"peak"`
	}
	err := json.NewEncoder(p.in).Encode(c)
	if err == nil {
		err = p.out.Decode(&reply)
	}
	p.peak = reply.Peak
	return reply.answer, err
}

func (p *payload) forget(ctx context.Context, docs []string) (err error) {
	for i := 0; i < len(docs) && err == nil; i++ {
		_, err = p.do(ctx, call{Op: "delete", Doc: docs[i]})
	}
	return err
}

func (p *payload) peakMemory() int64 { return p.peak }

func (p *payload) close() error { return errors.Join(p.in.Close(), p.node.Wait()) }
