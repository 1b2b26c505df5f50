package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/galley/galley"
	"github.com/galley/galley/internal/bench/dbopen"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

func TestMain(m *testing.M) { testdb.Main(m) }

func TestRealHistory(t *testing.T) {
	testdb.Long(t)
	history := testdb.Shared(t, "data/history/history.jsonl.zst")
	testdb.Each(t, func(t *testing.T, db testdb.DB) {
		defer Recover(t)
		var out strings.Builder
		OK(run(t.Context(), string(db), history, &out, io.Discard))
		True(strings.Contains(out.String(), "2894 revisions of 356 documents"), &out)
		replayed := open(t, db)
		checkDeeply(t, replayed)
		if dbopen.IsPostgres(string(db)) {
			return
		}
		size := Must(dbopen.Size(t.Context(), string(db), "galley_"))
		True(size <= 8e6, size)

		var first, second bytes.Buffer
		exported := Must(replayed.Export(t.Context(), &first, nil))
		moved := open(t, testdb.Postgres(t))
		Equal(Must(moved.Import(t.Context(), bytes.NewReader(first.Bytes()), nil)).Progress, exported)
		checkDeeply(t, moved)
		Must(moved.Export(t.Context(), &second, nil))
		True(bytes.Equal(first.Bytes(), second.Bytes()), "the exports differ", first.Len(), second.Len())
	})
}

func open(t *testing.T, db testdb.DB) *galley.Store {
	return Must(galley.Open(t.Context(), db.Open(t), galley.Config{Collections: []galley.Collection{{Name: "pages"}}}))
}

func checkDeeply(t *testing.T, st *galley.Store) {
	report := Must(st.Check(t.Context(), &galley.CheckOptions{Deep: true}))
	Equal(report.Violations, nil)
	Equal(report.Documents, 356)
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
