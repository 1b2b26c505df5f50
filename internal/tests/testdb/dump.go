package testdb

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
)

// Dump returns a PostgreSQL schema with its rows, as plain SQL.
func (db DB) Dump(ctx context.Context, schema string) ([]byte, error) {
	url := regexp.MustCompile(`[?&]search_path=[^&]*`).ReplaceAllString(string(db), "") // which libpq does not take
	cmd := exec.CommandContext(ctx, filepath.Join(binDir(), "pg_dump"), "--inserts", "--no-owner", "--no-privileges", "--schema", schema, url)
	cmd.Stderr = os.Stderr
	return cmd.Output()
}
