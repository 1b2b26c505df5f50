package upgrade

import (
	"database/sql"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

// oldWrites are statements of format 1, each with a $1 that makes its row new.
var oldWrites = []string{
	`INSERT INTO galley_collections (name, immutable) VALUES (substr('posts' || $1, 1, 5), FALSE)
		ON CONFLICT (name) DO UPDATE SET immutable = excluded.immutable`,
	`INSERT INTO galley_documents (id, collection, key, immutable, created_at, parent, position, archived_with, archived_at, visibility, owner, team)
		VALUES ($1, 'posts', $1, FALSE, 1, '', 0, '', NULL, 'private', 'editor-1', '') ON CONFLICT DO NOTHING`,
	`INSERT INTO galley_events (kind, document, collection, key, locale, branch, version, snapshot, actor, system, forced, created_at, note, visibility, owner, team)
		VALUES ('created', $1, 'posts', $1, 'en', '', 1, 0, '', FALSE, FALSE, 1, '', '', '', '')`,
	`INSERT INTO galley_branches (name, id, owner, description, state, created_at, closed_at) VALUES ($1, $1, '', '', 'open', 1, NULL) ON CONFLICT DO NOTHING`,
	`INSERT INTO galley_schedules (id, due_at, branch, details, failure) VALUES ($1, 1, '', '', '') ON CONFLICT DO NOTHING`,
	`UPDATE galley_lines SET updated_at = updated_at, token = $1`,
}

func TestAnOldProcessIsRefusedItsWrites(t *testing.T) {
	EachDB(t, func(e Env) {
		*e.Damaged = true // the old rows are only sketched
		OK(e.Exec(string(Must(os.ReadFile("../../../store/" + path.Base(e.T.Name()) + "/migrations/0001_schema.sql")))))
		OK(e.Exec(`CREATE TABLE galley_migrations (version INTEGER PRIMARY KEY, applied_at BIGINT NOT NULL);
			INSERT INTO galley_migrations VALUES (1, 0)`))
		pool := e.DB.Pool(e.T)
		prepared := Map(oldWrites, func(statement string) *sql.Stmt { return Must(pool.PrepareContext(e.Ctx, statement)) })
		for _, write := range prepared {
			Must(write.ExecContext(e.Ctx, "before"))
		}

		e = e.Reopen(galley.Collection{})
		Must(e.Drafts().Create(e.Ctx, Hello, map[string]int{"n": 1}, nil))
		for i, write := range prepared {
			err := Err(write.ExecContext(e.Ctx, "after"))
			True(err != nil && strings.Contains(err.Error(), "restart this process"), oldWrites[i], err)
		}

		// What it wrote before can still be changed.
		before := galley.Ref{Collection: "posts", Key: "before"}
		Equal(EventTexts(e.Follow("", galley.FollowOptions{})), []string{"created before", "created hello"})
		OK(e.Documents().Move(e.Ctx, before, Hello, 0))
		OK(e.Branches().Abandon(e.Ctx, "before"))
		Must(e.Delete(e.Ctx, before, nil))
	})
}
