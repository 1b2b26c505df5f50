package integrity

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// checkSubject makes the document that is damaged. It has four versions: 1 was live,
// 2 is live, 3 is generated and annotated, and 4 is the draft, with an attachment and
// a reference. It is the second child of hello, and has an alias.
const checkSubject = `{"document":{"collection":"posts","key":"subject","aliases":["s"],"parent":{"collection":"posts","key":"hello"}}}
{"version":{"at":"2020-01-01T00:00:00Z","published":true,"content":{"title":"a title that all of them share, 1"}}}
{"version":{"at":"2020-01-02T00:00:00Z","published":true,"content":{"title":"a title that all of them share, 2"}}}
{"version":{"at":"2020-01-03T00:00:00Z","generation":{"model":"m"},"content":{"title":"a title that all of them share, 3"}}}
{"annotation":{"type":"question","span":{"field":"title","end":7}}}
{"version":{"at":"2020-01-04T00:00:00Z","pinned":true,"content":{"title":"a title that all of them share, 4"}}}
{"attachment":{"data":"aGk="}}
{"reference":{"collection":"posts","key":"hello"}}`

// checkDamage is SQL in which $L stands for the subject's line, and $D for its ID.
type checkDamage struct {
	sql string
	// found is the start of one of the violations, without the ref.
	found string
	// left are the invariants that are still violated after a repair.
	left string
	// changes says that a repair cannot bring back what the damage took.
	changes bool
}

const (
	checkLine     = "UPDATE galley_lines SET %s WHERE id = $L"
	checkDocument = "UPDATE galley_documents SET %s WHERE id = $D"
	checkOtherSum = "(SELECT checksum FROM galley_versions WHERE line = $L AND number = 1)"
)

func checkUpdate(table string, number int, set string) string {
	column := "number"
	if table == "attachments" || table == "annotations" || table == "references" || table == "marks" {
		column = "version"
	}
	return fmt.Sprintf("UPDATE galley_%s SET %s WHERE line = $L AND %s = %d", table, set, column, number)
}

var checkDamages = []checkDamage{
	{checkUpdate("versions", 3, "parent = 9"), "I1 version 3: its parent 9", "", false},
	{fmt.Sprintf(checkDocument, "parent = 'nobody'"), "I1 document: its parent", "", false},
	{fmt.Sprintf(checkDocument, "parent = id"), "I1 document: it is among its own", "I1", false},
	{checkUpdate("references", 4, "target_version = 9"), "I1 a reference of version 4", "", false},
	{checkUpdate("snapshots", 1, "version = 9"), "I1 snapshot 1", "", false},
	{"DELETE FROM galley_versions WHERE line = $L AND number = 3", "I1 blob 3", "", true},
	{"DELETE FROM galley_blobs WHERE line = $L AND number = 1", "I1 version 1: its content is missing", "I1", false},
	{checkUpdate("versions", 3, "blob = 4"), "I1 blob 3", "I1 I8", false},
	{"DELETE FROM galley_attachments WHERE line = $L", "I1 file", "", true},
	{"DELETE FROM galley_files", "I1 attachment", "I1", false},
	{checkUpdate("attachments", 4, "checksum = "+checkOtherSum), "I1 file", "I1", false},
	{checkUpdate("attachments", 4, "line = 900"), "I1 line 900", "", true},
	{"INSERT INTO galley_aliases VALUES ('stray', 'nobody')", "I1 document nobody", "", false},
	{"DELETE FROM galley_lines WHERE id = $L", "I1 line", "I1", false},
	{"DELETE FROM galley_documents WHERE id = $D", "I1 document", "I1", false},

	{"UPDATE galley_documents SET position = 1 WHERE parent <> ''", "I2 document: a sibling", "", false},
	{"INSERT INTO galley_aliases SELECT 's', id FROM galley_documents WHERE key = 'hello'", `I2 alias "s"`, "I2", false},
	{"INSERT INTO galley_versions SELECT * FROM galley_versions WHERE line = $L AND number = 4;" + checkUpdate("versions", 4, "id = 'x'"), "I2 version 4", "I2 I5", false},
	{"INSERT INTO galley_snapshots SELECT * FROM galley_snapshots WHERE line = $L AND number = 2", "I2 snapshot 2", "I2", false},

	{fmt.Sprintf(checkLine, "latest = 2"), "I3 line: latest is 2", "", false},
	{fmt.Sprintf(checkLine, "last_version = 1"), "I3 line: the version counter", "", false},
	{fmt.Sprintf(checkLine, "last_snapshot = 1"), "I3 line: the snapshot counter", "", false},
	{fmt.Sprintf(checkDocument, "position = -1"), "I3 document", "", false},
	{checkUpdate("versions", 4, "number = -4"), "I3 version -4", "I3 I4 I5 I7", false},
	{checkUpdate("snapshots", 1, "number = 0"), "I3 snapshot 0", "I3", false},

	{fmt.Sprintf(checkLine, "draft = 9"), "I4 line: the draft is version 9", "", false},
	{fmt.Sprintf(checkLine, "live = 4"), "I4 line: live is version 4", "", false},
	{fmt.Sprintf(checkLine, "live = 0, published = 0"), "I4 line: the last published", "", false},
	{fmt.Sprintf(checkLine, "token = ''"), "I4 line: it has no token", "", false},
	{fmt.Sprintf(checkLine, "autosave = 4"), "I4 line: version 4 is open", "", false},
	{fmt.Sprintf(checkLine, "shelved = TRUE"), "I4 line: it waits", "", false},
	{checkUpdate("snapshots", 1, "live_until = NULL"), "I4 snapshot 1", "", false},
	{"DELETE FROM galley_snapshots WHERE line = $L AND number = 2", "I4 line: live is version 2", "", true},
	{"UPDATE galley_lines SET draft = 0 WHERE id <> $L", "I1 a reference", "", false},

	{checkUpdate("versions", 1, "id = 'x'"), "I5 version 1", "", false},
	{checkUpdate("annotations", 3, "version = 9"), "I5 annotations of version 9", "", false},
	{checkUpdate("marks", 4, "version = 9"), "I5 marks of version 9", "", false},
	{"DELETE FROM galley_versions WHERE line = $L AND number = 4", "I5 attachments of version 4", "", true},
	{checkUpdate("annotations", 3, "span_end = 99"), "I5 annotation", "I5", false},
	{checkUpdate("annotations", 3, "payload = '{'"), "I5 annotation", "I5", false},
	{checkUpdate("attachments", 4, "id = 'x'"), "I5 attachment x", "I5", false},
	{fmt.Sprintf(checkLine, "anchored = FALSE"), "I5 line", "", false},

	{checkUpdate("versions", 3, "signature = ''"), "I6 version 3", "", false},
	{checkUpdate("versions", 1, "signature = 'abc'"), "I6 version 1", "", false},
	{checkUpdate("versions", 3, "details = '{'"), "I6 version 3", "I6", false},
	{checkUpdate("versions", 3, "signature = 'abc'") + ";" + fmt.Sprintf(checkDocument, "immutable = TRUE"), "I6 version 3", "I6", false},

	{checkUpdate("versions", 3, "created_at = 5"), "I7 version 3: its time", "I7", false},
	{checkUpdate("versions", 1, "created_at = NULL"), "I7 version 1", "I7", false},
	{checkUpdate("snapshots", 1, "live_until = live_until + 1"), "I7 snapshot 1", "I7", false},
	{fmt.Sprintf(checkDocument, "created_at = NULL"), "I7 document", "I7", false},
	{fmt.Sprintf(checkLine, "updated_at = 5, revision = revision + 1"), "I7 line", "", false},

	{checkUpdate("blobs", 2, "data = "+checkOtherSum) + " AND base = 0", "I8 version 2: one of the two", "", false},
	{checkUpdate("blobs", 2, "data = "+checkOtherSum) + " AND base > 0", "I8 version 2: one of the two", "", false},
	{checkUpdate("blobs", 1, "codec = 9"), "I8 version 1: its content", "I8", false},
	{checkUpdate("versions", 3, "checksum = "+checkOtherSum), "I8 version 3: its content", "I8", false},
	{checkUpdate("versions", 3, "size = 1"), "I8 version 3: its size", "", false},
	{"UPDATE galley_files SET data = checksum", "I8 file", "I8", false},
}

var checkTables = strings.Fields("documents aliases lines versions marks blobs snapshots attachments files annotations references events")

// checkRows returns the sorted rows of a query.
func checkRows(db *sql.DB, query string) (all []string) {
	rows := Must(db.Query(query))
	defer rows.Close()
	for rows.Next() {
		cells := Map(Must(rows.Columns()), func(string) any { return new(any) })
		OK(rows.Scan(cells...))
		all = append(all, fmt.Sprintln(Map(cells, func(cell any) any { return *cell.(*any) })...))
	}
	OK(rows.Err())
	slices.Sort(all)
	return all
}

func TestDamageIsFoundAndRepaired(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		db, postgres := e.DB.Pool(e.T), strings.HasSuffix(e.T.Name(), "postgres")
		subject, deep := Key("subject"), &galley.CheckOptions{Deep: true}
		e.Create(Hello, "parent")
		Must(e.Drafts().Create(e.Ctx, Key("sibling"), Post{}, &galley.CreateOptions{Parent: Hello}))
		Must(e.ImportText(checkSubject))
		id := "'" + Must(e.Documents().Get(e.Ctx, subject)).ID + "'"
		names := strings.NewReplacer("$D", id, "$L", fmt.Sprint(e.QueryInt("SELECT id FROM galley_lines WHERE document = "+id)))

		// Each table gives way to a copy without constraints, and is refilled for each damage.
		var reset string
		for _, table := range checkTables {
			name := "galley_" + table
			setup := fmt.Sprintf("CREATE TABLE sound_%s AS SELECT * FROM %s;", table, name)
			if table == "aliases" || table == "versions" || table == "snapshots" {
				setup += fmt.Sprintf("DROP TABLE %s; CREATE TABLE %[1]s AS SELECT * FROM sound_%s;", name, table)
			}
			Must(db.Exec(setup))
			if reset += "DELETE FROM " + name + "; INSERT INTO " + name; postgres {
				reset += " OVERRIDING SYSTEM VALUE"
			}
			reset += " SELECT * FROM sound_" + table + ";"
		}
		// What editors and readers can get, and the stored bytes.
		readable := func() (got []string) {
			for number := 1; number <= 4; number++ {
				v, _ := e.Versions().Get(e.Ctx, subject, number)
				got = append(got, string(v.Content))
			}
			draft, _ := e.Drafts().Get(e.Ctx, subject)
			live, _ := e.Snapshots().Live(e.Ctx, subject)
			return append(got, string(draft.Content), string(live.Content))
		}
		bytes := func() []string {
			return checkRows(db, "SELECT data FROM galley_blobs UNION ALL SELECT data FROM galley_files")
		}
		whole := readable()

		for _, d := range checkDamages {
			e.T.(*testing.T).Run(d.found, func(t *testing.T) {
				defer Recover(t)
				t.Log(d.sql)
				Must(db.Exec(reset + names.Replace(d.sql)))
				found := Must(e.Check(e.Ctx, deep))
				True(slices.ContainsFunc(found.Violations, func(v galley.Violation) bool {
					return strings.HasPrefix(fmt.Sprintf("%s %s: %s", v.Invariant, v.Record, v.Message), d.found)
				}), found)
				if d.found[:2] != "I8" || d.left != "" {
					Is(Err(e.Export(e.Ctx, io.Discard, nil)), galley.ErrCorrupt)
				}
				before, stored := readable(), bytes()

				dry := Must(e.Repair(e.Ctx, &galley.RepairOptions{Deep: d.found[:2] == "I8", DryRun: true}))
				Equal(Must(e.Check(e.Ctx, deep)), found)
				done := Must(e.Repair(e.Ctx, &galley.RepairOptions{Deep: d.found[:2] == "I8"}))
				Equal(done, dry)
				Equal(InvariantsOf(done.Violations), d.left)
				Equal(InvariantsOf(Must(e.Check(e.Ctx, deep)).Violations), d.left)
				notes := Map(done.Repaired, func(v galley.Violation) string { return string(v.Invariant) + " " + v.Record + "\n" })
				slices.Sort(notes)
				Equal(checkRows(db, "SELECT note FROM galley_events WHERE kind = 'repaired'"), notes)

				switch after := readable(); {
				case d.left != "":
					Equal(done.Repaired, nil)
					Equal(bytes(), stored)
					Equal(after, before)
				case d.changes:
					Equal(after[:4], before[:4])
				default:
					True(!slices.ContainsFunc(found.Violations, func(v galley.Violation) bool { return !v.Repairable }), found)
					Equal(after, whole)
				}
			})
		}
		Must(db.Exec(reset))
	})
}

func TestCheckOneDocumentAndEvery(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "target")
		linked := &galley.CreateOptions{SaveOptions: galley.SaveOptions{References: []galley.Reference{{To: Hello}}}}
		for _, ref := range []galley.Ref{Key("a"), In("fr", Key("b"))} {
			Must(e.Drafts().Create(e.Ctx, ref, Post{}, linked))
		}
		ctx, stop := context.WithCancel(e.Ctx)
		defer stop()
		var counts []int
		Is(e.CheckEvery(ctx, time.Millisecond, nil, func(r galley.Report, err error) {
			if counts = append(counts, len(Must(r, err).Violations)); len(counts) == 2 {
				stop()
			}
			OK(e.Exec("UPDATE galley_references SET target_version = 9"))
		}), context.Canceled)
		Equal(counts, []int{0, 2})
		Is(e.CheckEvery(e.Ctx, 0, nil, func(galley.Report, error) {}), galley.ErrInvalid, "interval")
		Is(e.CheckEvery(e.Ctx, time.Second, nil, nil), galley.ErrInvalid, "handler")

		Equal(Must(e.Check(e.Ctx, &galley.CheckOptions{Ref: Hello})), galley.Report{Documents: 1, Versions: 1})
		Is(Err(e.Check(e.Ctx, &galley.CheckOptions{Ref: Key("none")})), galley.ErrNotFound)
		Equal(len(Must(e.Repair(e.Ctx, &galley.RepairOptions{Ref: Key("a")})).Repaired), 1)
		left := Must(e.Repair(e.Ctx, nil)).Repaired
		Equal(len(left), 1)
		True(strings.HasPrefix(left[0].String(), "I1 posts/b[fr], a reference of version 1: its target posts/hello"), left)

		// The advice for a cycle can be followed.
		OK(e.Documents().Move(e.Ctx, Key("a"), Hello, 0))
		OK(e.Exec("UPDATE galley_documents SET position = 1, parent = (SELECT id FROM galley_documents WHERE key = 'a') WHERE key = 'hello'"))
		Is(Err(e.Export(e.Ctx, io.Discard, &galley.ExportOptions{Refs: []galley.Ref{Hello, Key("a")}})), galley.ErrCorrupt, "cycle")
		OK(e.Documents().Move(e.Ctx, Hello, galley.Ref{}, 0))
	})
}
