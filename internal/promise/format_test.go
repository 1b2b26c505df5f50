package promise

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

// formats is how many there have been. For each, testdata keeps a database of each engine as that
// format's release wrote it, with its export. They are never written again.
const formats = 2

func TestStoredFormats(t *testing.T) {
	for _, engine := range testdb.Engines() {
		for format := 1; format <= formats; format++ {
			t.Run(fmt.Sprint(engine.Name, format), func(t *testing.T) {
				defer Recover(t)
				name := fmt.Sprintf("testdata/format%d-%s", format, engine.Name)
				if _, err := os.Stat(name + ".gz"); err != nil && *record && format == formats {
					keep(t, engine, name)
				}
				db, export := engine.New(t), unzip(name+".jsonl.gz")
				restore(t, engine, db, unzip(name+".gz"))
				st := open(t, db, sampleTime.Add(2*time.Hour))
				holdsAll(exportOf(t, st), export)
				use(t.Context(), st)
				Equal(Must(st.Check(t.Context(), &galley.CheckOptions{Deep: true})).Violations, nil)

				imported := open(t, engine.New(t), sampleTime.Add(2*time.Hour))
				Must(imported.Import(t.Context(), bytes.NewReader(export), nil))
				use(t.Context(), imported)
			})
		}
	}
}

func open(t *testing.T, db testdb.DB, now time.Time) *galley.Store {
	return Must(galley.Open(t.Context(), db.Open(t), sampleConfig(now)))
}

func exportOf(t *testing.T, st *galley.Store) []byte {
	var out bytes.Buffer
	Must(st.Export(t.Context(), &out, nil))
	return out.Bytes()
}

// holdsAll compares two exports after their headers. The later one may have further fields.
func holdsAll(now, then []byte) {
	a, b := bytes.Split(bytes.TrimSpace(now), []byte("\n")), bytes.Split(bytes.TrimSpace(then), []byte("\n"))
	a = slices.DeleteFunc(a, func(entry []byte) bool { // what the upgrade has recorded of branches
		return bytes.HasPrefix(entry, []byte(`{"unit":{"key":"\u0002`)) && !bytes.Contains(then, entry)
	})
	Equal(len(a), len(b))
	var holds func(now, then any)
	holds = func(now, then any) {
		fields, isObject := then.(map[string]any)
		if !isObject {
			Equal(now, then)
		}
		for name, value := range fields {
			if name != "entries" { // which counts those too
				holds(now.(map[string]any)[name], value)
			}
		}
	}
	for i := 1; i < len(a); i++ {
		var x, y any
		OK(json.Unmarshal(a[i], &x))
		OK(json.Unmarshal(b[i], &y))
		holds(x, y)
	}
}

// dumpSchema stands in a dump for the schema that it is restored into.
const dumpSchema = "galley_sample"

func restore(t *testing.T, engine testdb.Engine, db testdb.DB, stored []byte) {
	if engine.Name == "sqlite" {
		OK(os.WriteFile(string(db), stored, 0o600))
		return
	}
	pool := db.Pool(t)
	defer pool.Close()
	Must(pool.ExecContext(t.Context(), strings.ReplaceAll(string(stored), dumpSchema, schemaOf(t, db))))
}

func schemaOf(t *testing.T, db testdb.DB) (name string) {
	OK(db.Pool(t).QueryRowContext(t.Context(), "SELECT current_schema()").Scan(&name))
	return name
}

// keep writes the present format's sample.
func keep(t *testing.T, engine testdb.Engine, name string) {
	db := engine.New(t)
	st := open(t, db, sampleTime)
	fill(t.Context(), st)
	zip(name+".jsonl.gz", exportOf(t, st))
	OK(st.Close())
	if engine.Name == "sqlite" {
		zip(name+".gz", Must(os.ReadFile(string(db))))
		return
	}
	schema := schemaOf(t, db)
	dump := regexp.MustCompile(`(?m)^(--.*|\\.*|CREATE SCHEMA .*|SET .*;|)\n`).ReplaceAll(Must(db.Dump(t.Context(), schema)), nil)
	zip(name+".gz", bytes.ReplaceAll(dump, []byte(schema), []byte(dumpSchema)))
}

func zip(name string, data []byte) {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	Must(w.Write(data))
	OK(w.Close())
	OK(os.WriteFile(name, out.Bytes(), 0o600))
}

func unzip(name string) []byte {
	return Must(io.ReadAll(Must(gzip.NewReader(bytes.NewReader(Must(os.ReadFile(name)))))))
}
