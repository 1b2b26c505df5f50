package integrity

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestCheckFindsDamagedBranches(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.StartB("a=0")
		e.SetFields(HelloB, "a=1")
		e.SetFields(Hello, "a=2")
		line := func(set string) string { return "UPDATE galley_lines SET " + set + " WHERE branch = 'b'" }
		for _, d := range []struct{ sql, found, undo string }{ // a repair undoes those without undo
			{line("closed = TRUE"), "I4 posts/hello@b, line: it disagrees", ""},
			{line("base = 9"), "I1 posts/hello@b, line: its lineage", line("base = 1")},
			{line("merged = -1"), "I1 posts/hello@b, line: its lineage", line("merged = 0")},
			{line("fork = 2"), "I2 posts/hello@b, line: it has a version", line("fork = 1")},
			{
				"INSERT INTO galley_snapshots (line, number, version, published_by, release_id, live_from, live_until) " +
					"SELECT id, 1, 2, '', '', updated_at, updated_at FROM galley_lines WHERE branch = 'b';" + line("published = 2, last_snapshot = 1"),
				"I4 posts/hello@b, line: it is on a branch",
				"DELETE FROM galley_snapshots WHERE version = 2;" + line("published = 0"),
			},
			{"DELETE FROM galley_branches", `I1 branch "b": it does not exist`, ""},
		} {
			OK(e.Exec(d.sql))
			found := Must(e.Check(e.Ctx, nil)).Violations
			Equal(Map(found, func(v galley.Violation) string { return v.String()[:min(len(d.found), len(v.String()))] }), []string{d.found})
			if left := Must(e.Repair(e.Ctx, nil)).Violations; d.undo != "" {
				Equal(left, found)
				OK(e.Exec(d.undo))
			}
			e.Sound()
		}
		Equal(Must(e.Branches().Get(e.Ctx, "b")).State, galley.BranchAbandoned)
		e.HasFields(HelloB, "a=1")
	})
}
