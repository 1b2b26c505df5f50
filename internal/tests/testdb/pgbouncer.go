package testdb

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/lib/pq"
)

// PgBouncer puts a PgBouncer in transaction mode, with so many server connections, in front
// of a database from Postgres, until the test ends. Each setting is a line of pgbouncer.ini.
func PgBouncer(t testing.TB, db DB, sessions int, settings ...string) DB {
	t.Helper()
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		if program, err = exec.LookPath("/usr/sbin/pgbouncer"); err != nil {
			Missing(t, "pgbouncer is not installed")
		}
	}
	port, err := FreePort()
	if err != nil {
		t.Fatal(err)
	}
	// Not t.TempDir, whose parent the server's user may not enter.
	dir, err := os.MkdirTemp("", "galley-pgbouncer-")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	password := rand.Text()
	var log bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, "pgbouncer.ini")
	cmd.Dir, cmd.Stderr = dir, &log
	if err := errors.Join(configurePooler(dir, db, port, sessions, password, settings), runAsServer(cmd)); err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() { _ = cmd.Wait(); close(exited) }() // the end of the test's context kills it
	t.Cleanup(func() { <-exited })

	for address := fmt.Sprint("127.0.0.1:", port); ; {
		if conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", address); err == nil {
			_ = conn.Close()
			return DB("postgres://galley:" + password + "@" + address + "/pooled?sslmode=disable")
		}
		select {
		case <-exited:
			t.Fatalf("pgbouncer did not start:\n%s", &log)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

func configurePooler(dir string, db DB, port, sessions int, password string, settings []string) error {
	server, err := pq.NewConfig(string(db))
	if err != nil {
		return err
	}
	quote := func(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }
	// PgBouncer refuses a client that sets search_path.
	target := fmt.Sprintf("host=%s port=%d dbname=%s user=%s connect_query=%s", quote(server.Host), server.Port,
		quote(server.Database), quote(server.User), quote("SET search_path = "+server.Runtime["search_path"]))
	if server.Password != "" {
		target += " password=" + quote(server.Password)
	}
	err = giveToServer(dir)
	for name, text := range map[string]string{
		"users": `"galley" "` + password + "\"\n",
		"pgbouncer.ini": fmt.Sprintf(`[databases]
pooled = %s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = md5
auth_file = users
pool_mode = transaction
default_pool_size = %d
server_tls_sslmode = prefer
%s
`, target, port, sessions, strings.Join(settings, "\n")),
	} {
		path := filepath.Join(dir, name)
		err = errors.Join(err, os.WriteFile(path, []byte(text), 0o600), giveToServer(path))
	}
	return err
}
