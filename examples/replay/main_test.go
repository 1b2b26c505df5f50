package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/galley/galley/internal/dbopen"
	"github.com/galley/galley/internal/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func TestRealHistory(t *testing.T) {
	history := testdb.Shared(t, "data/history/history.jsonl.zst")
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		var out strings.Builder
		if err := run(t.Context(), string(db), history, &out, io.Discard); err != nil {
			t.Fatal(err)
		}
		if !strings.Contains(out.String(), "2894 revisions of 356 documents") {
			t.Errorf("the report is:\n%s", &out)
		}
		size, err := dbopen.Size(t.Context(), string(db), "galley_")
		if err != nil || (size > 8e6 && !dbopen.IsPostgres(string(db))) {
			t.Errorf("the database has %d bytes, error %v", size, err)
		}
	})
}

func TestPlainFiles(t *testing.T) {
	const one, two = `{"doc":"a","rev":1,"title":"T","body":"é"}`, `{"doc":"a","rev":2,"title":"T","body":"é"}`
	for text, want := range map[string]string{
		"\ufeff" + one + "\r\n\r\n" + two: "2 revisions of 1 documents",
		one + "\n{broken":                 "line 2",
		one + "\n\"\xe9\"":                "line 2: the text is not UTF-8",
		two:                               "has rev 2 where 1 comes next",
		"":                                "no revisions",
	} {
		path := filepath.Join(t.TempDir(), "history.jsonl")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		if err := run(t.Context(), "", path, &out, io.Discard); err != nil {
			out.WriteString(err.Error())
		}
		if !strings.Contains(out.String(), want) {
			t.Errorf("%q gave %q, want %q", text, &out, want)
		}
	}
}
