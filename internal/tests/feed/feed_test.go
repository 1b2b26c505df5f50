package feed

import (
	"fmt"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestTrimDoesNotLetAnAuthorApprove(t *testing.T) {
	Each(t, Reviewed, func(e Env) {
		work := e.Branched("work", Hello)
		e.Create(work, "one")
		e.As("reviewer-1").AttachPNG(work, 1, "image")
		Equal(Must(e.Events().Trim(e.Ctx, e.InHours(1))), 3)
		Is(e.Approve("work", "reviewer-1"), galley.ErrForbidden, "their own work")
	})
}

// There are more events than are positioned, read or trimmed in one step.
func TestFeedGetsThroughABacklog(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		const n = 5001
		backlog := func() {
			OK(e.Exec(fmt.Sprintf(`INSERT INTO galley_events
				(kind, document, collection, key, locale, branch, version, snapshot, actor, system, forced, created_at, note, visibility, owner, team, format)
				WITH RECURSIVE c(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM c WHERE i < %d)
				SELECT CASE WHEN i < 300 OR i = %[1]d THEN 'saved' ELSE 'other' END, '', '', '', '', '', i, 0, '', FALSE, FALSE, 1, '', '', '', '', 2 FROM c`, n)))
		}
		backlog()
		saved := e.Follow("", galley.FollowOptions{Kinds: []galley.EventKind{galley.EventSaved}})
		True(len(saved) == 300 && saved[299].Version == n, len(saved))
		Equal(Must(e.Events().Trim(e.Ctx, e.InHours(0))), n)
		backlog()
		Equal(e.Follow(Must(e.Events().Cursor(e.Ctx)), galley.FollowOptions{}), nil)
	})
}
