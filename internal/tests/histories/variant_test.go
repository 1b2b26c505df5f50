package histories

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// variant is a set of things that must not change a history's results.
type variant int

const (
	pruning variant = 1 << iota // and trimming events
	deleting
	exporting

	plain variant = 0
)

// parts returns each thing in the set, as a set of its own.
func (v variant) parts() []variant {
	return slices.DeleteFunc([]variant{pruning, deleting, exporting}, func(part variant) bool { return v&part == 0 })
}

func (v variant) String() string {
	names := map[variant]string{pruning: "retention", deleting: "deleting", exporting: "export"}
	return strings.Join(Map(v.parts(), func(part variant) string { return names[part] }), " and ")
}

// before does the variant's work ahead of a step. Events are trimmed only where a branch
// meets main, because that is slow.
func (v variant) before(r *run, s step) {
	if v&pruning != 0 && s.side != onMain && s.verb != edit {
		at := r.at(onMain)
		Must(at.st.Events().Trim(at.ctx, at.clock.Now().Add(time.Hour)))
	}
	if v&deleting != 0 {
		deleteOldVersions(r)
	}
	if v&exporting != 0 && s.moves {
		moveToFreshStore(r)
	}
}

// deleteOldVersions leaves main only its draft and the version that it published last.
func deleteOldVersions(r *run) {
	at := r.at(onMain)
	versions := Must(at.st.Versions().List(at.ctx, at.ref, &galley.ListOptions{Limit: 100})).Items
	if len(versions) == 1 {
		return
	}
	discards := slices.ContainsFunc(r.steps, func(s step) bool { return s.verb == discard && s.side != onMain })
	var last galley.SnapshotInfo
	for _, s := range Must(at.st.Snapshots().List(at.ctx, at.ref, &galley.PageOptions{Limit: 100})).Items {
		if s.Number > last.Number {
			last = s
		}
	}
	for _, v := range versions {
		if v.Draft || v.Number == last.Version {
			continue
		}
		// A discard on a branch cannot bring back a file that has been deleted.
		needed := discards && len(Must(at.st.Attachments().List(at.ctx, at.ref, v.Number, nil)).Items) > 0
		if _, err := at.st.Versions().Delete(at.ctx, at.ref, v.Number, &galley.DeleteOptions{IgnoreReferences: !needed}); !needed || !errors.Is(err, galley.ErrReferenced) {
			OK(err)
			r.tell("(delete version %d on main)", v.Number)
		}
	}
}

// moveToFreshStore exports the document from the shared database, and from then on the
// whole store.
func moveToFreshStore(r *run) {
	r.tell("(export, and import into a fresh store)")
	var opts galley.ExportOptions
	if r.db == r.shared {
		opts.Refs = []galley.Ref{r.ref}
	}
	var file bytes.Buffer
	from := r.at(onMain)
	Must(from.st.Export(from.ctx, &file, &opts))
	r.db = r.shared.fresh(r.ref.Collection)
	if from.database != r.shared {
		from.close()
	}
	Equal(Must(r.db.st.Import(from.ctx, &file, nil)).Check.Violations, nil)
	if opts.Refs == nil {
		return
	}
	for _, s := range []side{onA, onB} { // a document's export has only the branches that it is on
		at := r.at(s)
		if _, err := at.st.Branches().Create(at.ctx, at.ref.Branch, nil); !errors.Is(err, galley.ErrExists) {
			OK(err)
		}
	}
}
