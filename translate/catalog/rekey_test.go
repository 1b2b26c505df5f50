package catalog_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/translate/catalog"
)

func (e env) drop(key string) { OK(e.DeleteKeys(e.ctx, key)) }

func (e env) assembleIn(locales ...string) {
	for _, locale := range locales {
		Must(e.tr.Assemble(e.ctx, e.Ref(locale), galley.Force, nil))
	}
}

func (e env) releaseApproved() error {
	branch := e.Ref("").Branch
	status := Must(e.st.Reviews().Request(e.ctx, branch, []string{"reviewer"}, nil))
	Must(e.st.Reviews().Approve(e.as("reviewer").ctx, branch, status.Token, ""))
	return e.releaseOwn()
}

func TestAReviewedLocaleThatItsKeysHaveLeftBehindIsAssembledAgain(t *testing.T) {
	for _, renamer := range []string{"same branch", "another"} {
		t.Run(renamer, func(t *testing.T) {
			each(t, func(e env) {
				e.Project = Must(catalog.Create(e.ctx, e.st, galley.Ref{Collection: "reviewed", Key: "app"}, []string{"de"}, nil))
				first := e.onBranch("first")
				first.put("", texts{"no": "No"})
				first.assembleIn("")
				OK(first.releaseApproved())
				b := e.onBranch("b")
				b.put("de", texts{"no": "Nein"})
				b.assembleIn("de")
				other := b
				if renamer == "another" {
					other = e.onBranch("c")
				}
				other.rename("no", "nope")
				other.assembleIn("")
				if renamer == "another" {
					OK(other.releaseApproved())
				}
				Is(b.releaseApproved(), galley.ErrConflict, "assemble it again")
				b.assembleIn("de")
				OK(b.releaseApproved())
				Equal(e.live("de"), texts{"nope": "Nein"})
			})
		})
	}
}

func TestATakedownThatIsTakenBackLeavesNoTrace(t *testing.T) {
	for name, c := range map[string]struct {
		then func(e, b env)
		want texts
	}{
		"rekeyed": {func(_, b env) { b.rename("no", "nope"); b.drop("ok") }, texts{"nope": "Nein"}},
		"updated": {func(e, _ env) {
			e.put("de", texts{"ok": "Neu"})
			e.publish("de")
			Must(e.st.Branches().Update(e.ctx, "b", nil))
		}, texts{"ok": "Neu", "no": "Nein"}},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, func(e env) {
				b := e.started()
				OK(e.st.Snapshots().Unpublish(e.ctx, b.Ref("de"), nil))
				Must(e.st.Drafts().Discard(e.ctx, b.Ref("de"), galley.Force, nil))
				c.then(e, b)
				b.assembleIn("")
				OK(b.releaseOwn())
				Equal(e.live("de"), c.want)
			})
		})
	}
}

func TestAPendingDeleteDoesNotBlockALocaleThatIsNotLive(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		b.put("de", texts{"no": "Nie"})
		b.assembleIn("de")
		OK(e.st.Snapshots().Unpublish(e.ctx, german, nil))
		e.drop("no")
		OK(e.release())
		Equal(e.keys(), texts{"ok": "OK|A button|Gut"})
	})
}

func TestAReusedNameNeverHasAnotherKeysTranslation(t *testing.T) {
	for name, c := range map[string]struct {
		steps          func(e, b env)
		source, german texts
	}{
		"value removed on main": {func(e, b env) {
			e.drop("ok")
			OK(e.Unset(e.ctx, "de", "no", galley.Force))
			b.drop("ok")
			b.rename("no", "ok")
			Must(b.AddKey(e.ctx, "no", "New", ""))
		}, texts{"ok": "No", "no": "New"}, texts{"ok": "Nein"}},
		"name deleted twice": {func(e, b env) {
			e.drop("no")
			e.rename("ok", "no")
			e.drop("no")
			b.put("de", texts{"no": "Nie"})
		}, texts{"ok": "OK", "no": "No"}, texts{"ok": "Gut", "no": "Nie"}},
		"only the source published": {func(e, b env) {
			e.drop("no")
			e.publish("")
			e.drop("ok")
			b.rename("ok", "no")
		}, texts{"no": "OK"}, texts{"no": "Gut"}},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, func(e env) {
				c.steps(e, e.started())
				OK(e.release())
				Equal([]texts{e.live(""), e.live("de")}, []texts{c.source, c.german})
			})
		})
	}
}

// step makes a random change on main or the branch. One that is refused changes nothing.
func (e env) step(r *rand.Rand, b env, names []string, steps, text string) string {
	side, where := e, "main"
	if r.IntN(2) == 0 {
		side, where = b, "branch"
	}
	key, other, locale := names[r.IntN(len(names))], names[r.IntN(len(names))], []string{"en", "de"}[r.IntN(2)]
	branch := b.Ref("").Branch
	kinds := []string{"rename", "rename", "rename", "delete", "delete", "add", "add", "set", "set", "unset", "publish", "publish", "merge", "update"}
	kind := kinds[r.IntN(len(kinds))]
	listed := slices.ContainsFunc(Must(side.Keys(e.ctx)), func(k catalog.Key) bool { return k.Name == key })
	var err error
	switch kind {
	case "rename":
		err = side.RenameKey(e.ctx, key, other)
	case "delete":
		err = side.DeleteKeys(e.ctx, key)
	case "add":
		err = Err(side.AddKey(e.ctx, key, text, ""))
		True(errors.Is(err, galley.ErrExists) == listed, steps, where, "add", key, err)
	case "set":
		err = Err(side.Set(e.ctx, locale, key, galley.Force, text, nil))
		True(errors.Is(err, galley.ErrNotFound) != listed && (err != nil || side.get(locale, key).Text == text), steps, where, "set", key, err)
	case "unset":
		err = side.Unset(e.ctx, "de", key, galley.Force)
	case "publish":
		err = Err(e.Publish(e.ctx, locale, nil))
	case "merge":
		err = Err(e.st.Branches().Merge(e.ctx, branch, nil))
	case "update":
		err = Err(e.st.Branches().Update(e.ctx, branch, nil))
	}
	if err != nil {
		True(errors.Is(err, galley.ErrNotFound) || errors.Is(err, galley.ErrExists) || errors.Is(err, galley.ErrConflict) || errors.Is(err, galley.ErrInvalid), err)
		return ""
	}
	return fmt.Sprintln(where, kind, key, other, locale, text)
}

// agreesOn asserts that reading each key by itself gives what reading a whole locale does.
func (e env) agreesOn(names []string, steps string) {
	keys := map[string]catalog.Key{}
	for _, k := range Must(e.Keys(e.ctx)) {
		keys[k.Name] = k
	}
	whole := e.units(e.Ref("de"))
	for _, name := range names {
		source, err := e.Get(e.ctx, "", name)
		key, listed := keys[name]
		True(listed == (err == nil) && source.Text == key.Source, steps, name, source, err, key)
		value, err := e.Get(e.ctx, "de", name)
		True(listed == (err == nil), steps, name, err)
		_, text, _ := strings.Cut(whole[name], ": ")
		True(value.Text == text && value.Stale == strings.HasPrefix(whole[name], "stale"), steps, name, value, whole)
	}
}

func TestOneKeyOnABranchReadsAsInTheWholeCatalog(t *testing.T) {
	const histories, length = 10, 25
	names := []string{"a", "b", "c"}
	each(t, func(e env) {
		for seed := range uint64(histories) {
			name := fmt.Sprint("seed-", seed)
			e.Project = Must(catalog.Create(e.ctx, e.st, galley.Ref{Collection: "strings", Key: name}, []string{"de"}, nil))
			e.put("", texts{"a": "A", "b": "B"})
			e.put("de", texts{"a": "A-de", "b": "B-de"})
			if seed%5 != 0 {
				e.publishAll()
			}
			b, r, steps := e.onBranch(name), rand.New(rand.NewPCG(seed, 1)), name+"\n"
			for i := range length {
				if step := e.step(r, b, names, steps, fmt.Sprint("text ", i)); step != "" {
					steps += step
					b.agreesOn(names, steps)
				}
			}
		}
	})
}
