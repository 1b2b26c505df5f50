package testdb

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Cluster is a throwaway PostgreSQL server on loopback.
type Cluster struct {
	dir      string
	port     int
	password string
}

// binDir finds the server's programs, which Debian keeps off the PATH.
func binDir() string {
	if path, err := exec.LookPath("initdb"); err == nil {
		if path, err = filepath.EvalSymlinks(path); err == nil { // not all of them may be linked
			return filepath.Dir(path)
		}
	}
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		return filepath.Dir(found[len(found)-1])
	}
	return ""
}

// NewCluster creates and starts a server with the default durability.
func NewCluster() (*Cluster, error) {
	return newCluster(rand.Text(), func(c *Cluster) error {
		secret := filepath.Join(c.dir, "password")
		if err := errors.Join(os.WriteFile(secret, []byte(c.password), 0o600), giveToServer(secret)); err != nil {
			return err
		}
		return c.run("initdb", "-D", c.data(), "-U", "galley", "--pwfile", secret, "-A", "md5", "-E", "UTF8", "--locale=C", "--no-sync")
	})
}

// NewStandby creates and starts a server that streams from c.
func (c *Cluster) NewStandby() (*Cluster, error) {
	return newCluster(c.password, func(standby *Cluster) error {
		return standby.run("pg_basebackup", "-d", c.URL(), "-D", standby.data(), "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
	})
}

// Replicated returns a new primary and its streaming standby, until the test ends.
func Replicated(t testing.TB) (primary, standby DB) {
	t.Helper()
	if binDir() == "" {
		Missing(t, "PostgreSQL is not installed")
	}
	keep := func(c *Cluster, err error) *Cluster {
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() {
			if err := c.Remove(); err != nil {
				t.Error(err)
			}
		})
		return c
	}
	first := keep(NewCluster())
	return DB(first.URL()), DB(keep(first.NewStandby()).URL())
}

// newCluster starts a server on the data directory that fill makes.
func newCluster(password string, fill func(*Cluster) error) (c *Cluster, err error) {
	c = &Cluster{password: password}
	if c.dir, err = os.MkdirTemp("", "galley-postgres-"); err != nil {
		return nil, err
	}
	if err = giveToServer(c.dir); err == nil {
		err = fill(c)
	}
	if err == nil {
		c.port, err = FreePort()
	}
	if err == nil {
		err = c.Start()
	}
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(c.dir))
	}
	return c, nil
}

// URL returns the address of the server's one database.
func (c *Cluster) URL() string {
	return fmt.Sprintf("postgres://galley:%s@127.0.0.1:%d/postgres?sslmode=disable", c.password, c.port)
}

// Start starts the server and waits for it.
func (c *Cluster) Start() error {
	settings := fmt.Sprintf("-p %d -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c max_connections=300 "+
		"-c deadlock_timeout=100ms", c.port)
	return c.run("pg_ctl", "start", "-w", "-D", c.data(), "-l", filepath.Join(c.dir, "log"), "-o", settings)
}

// Stop stops the server without a checkpoint, as a crash would.
func (c *Cluster) Stop() error {
	return c.run("pg_ctl", "stop", "-w", "-m", "immediate", "-D", c.data())
}

// Remove stops the server and deletes its files.
func (c *Cluster) Remove() error { return errors.Join(c.Stop(), os.RemoveAll(c.dir)) }

func (c *Cluster) data() string { return filepath.Join(c.dir, "data") }

func (c *Cluster) run(program string, args ...string) error {
	cmd := exec.CommandContext(context.Background(), filepath.Join(binDir(), program), args...)
	cmd.Dir = c.dir
	if err := runAsServer(cmd); err != nil {
		return err
	}
	if out, err := cmd.CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(c.dir, "log"))
		return fmt.Errorf("%s: %w\n%s%s", program, err, out, log)
	}
	return nil
}
