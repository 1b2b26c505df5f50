package catalog_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

// started publishes two keys in both locales, and returns the catalog on a new branch, b.
func (e env) started() env {
	Must(e.AddKey(e.ctx, "ok", "OK", "A button"))
	Must(e.AddKey(e.ctx, "no", "No", ""))
	e.put("de", texts{"ok": "Gut", "no": "Nein"})
	e.publishAll()
	return e.onBranch("b")
}

func (e env) publishAll() {
	for _, locale := range Must(e.Locales(e.ctx)) {
		e.publish(locale)
	}
}

func (e env) rename(from, to string) { OK(e.RenameKey(e.ctx, from, to)) }

// keys shows each as "source|note|German".
func (e env) keys() texts {
	all := texts{}
	for _, k := range Must(e.Keys(e.ctx)) {
		all[k.Name] = k.Source + "|" + k.Context + "|" + e.get("de", k.Name).Text
	}
	return all
}

func (e env) live(locale string) texts {
	s, err := e.st.Snapshots().Live(e.ctx, e.Ref(locale))
	if errors.Is(err, galley.ErrNotFound) {
		return nil
	}
	return content(Must(s, err))
}

func (e env) merge(r ...galley.Resolution) error {
	return Err(e.st.Branches().Merge(e.ctx, "b", &galley.MergeOptions{Resolutions: r}))
}

// release assembles what branch b has changed, and releases it.
func (e env) release(r ...galley.Resolution) error {
	for _, c := range Must(e.st.Branches().Changes(e.ctx, "b", nil)).Items {
		Must(e.tr.Assemble(e.ctx, c.Ref, galley.Force, nil))
	}
	return Err(e.st.Branches().Release(e.ctx, "b", &galley.ReleaseOptions{Resolutions: r}))
}

// eachRoute runs a test with each way in which what main and branch b have changed goes live together.
func eachRoute(t *testing.T, test func(e env, finish func(...galley.Resolution) error)) {
	for name, route := range map[string]func(env, ...galley.Resolution) error{
		"merge": func(e env, r ...galley.Resolution) error {
			defer e.publishAll()
			return e.merge(r...)
		},
		"release": func(e env, r ...galley.Resolution) error {
			e.publishAll()
			return e.release(r...)
		},
		"update": func(e env, r ...galley.Resolution) error {
			e.publishAll()
			if err := Err(e.st.Branches().Update(e.ctx, "b", &galley.MergeOptions{Resolutions: r})); err != nil {
				return err
			}
			return e.release()
		},
	} {
		t.Run(name, func(t *testing.T) {
			each(t, func(e env) { test(e, func(r ...galley.Resolution) error { return route(e, r...) }) })
		})
	}
}

// holds asserts main's keys, and that readers have exactly their texts.
func (e env) holds(keys texts) {
	Equal(e.keys(), keys)
	source, german := texts{}, texts{}
	for name := range keys {
		source[name] = e.get("", name).Text
		if text := e.get("de", name).Text; text != "" {
			german[name] = text
		}
	}
	Equal([]texts{e.live(""), e.live("de")}, []texts{source, german})
}

func TestThePartsOfAKeyMergeIndependently(t *testing.T) {
	for _, onBranch := range []string{"name", "source", "note", "translation"} {
		t.Run(onBranch, func(t *testing.T) {
			eachRoute(t, func(e env, finish func(...galley.Resolution) error) {
				b := e.started()
				side := func(part string) env {
					if part == onBranch {
						return b
					}
					return e
				}
				side("translation").put("de", texts{"ok": "Fein"})
				side("source").put("", texts{"ok": "Fine"})
				Must(side("note").SetContext(e.ctx, "ok", "A link"))
				side("name").rename("ok", "yes")
				OK(finish())
				e.holds(texts{"yes": "Fine|A link|Fein", "no": "No||Nein"})
				True(e.get("de", "yes").Stale)
			})
		})
	}
}

func TestEachPartOfAKeyConflictsByItself(t *testing.T) {
	for path, c := range map[string]struct {
		change func(e env, to string)
		want   texts
	}{
		"ok":      {func(e env, to string) { e.put("", texts{"ok": to}) }, texts{"ok": "agreed|A button|Gut", "no": "No||Nein"}},
		"ok#note": {func(e env, to string) { Must(e.SetContext(e.ctx, "ok", to)) }, texts{"ok": "OK|agreed|Gut", "no": "No||Nein"}},
		"ok#name": {func(e env, to string) { e.rename("ok", to) }, texts{"agreed": "OK|A button|Gut", "no": "No||Nein"}},
	} {
		t.Run(path, func(t *testing.T) {
			eachRoute(t, func(e env, finish func(...galley.Resolution) error) {
				c.change(e.started(), "branch")
				c.change(e, "main")
				conflicts := As[*galley.MergeError](finish()).Conflicts
				Equal(len(conflicts), 1)
				_, part, _ := strings.Cut(conflicts[0].Path, "#")
				Equal(part, strings.TrimLeft(path[len("ok"):], "#"))
				OK(finish(conflicts[0].Resolve([]byte(`"agreed"`))))
				e.holds(c.want)
			})
		})
	}
}

func TestANameIsResolvedOnlyToOneThatAKeyMayHave(t *testing.T) {
	eachRoute(t, func(e env, finish func(...galley.Resolution) error) {
		e.started().rename("ok", "branch")
		e.rename("ok", "main")
		c := As[*galley.MergeError](finish()).Conflicts[0]
		for _, name := range []string{`"no"`, `" "`, `"\u0002x"`, `"\u0001locales"`, `7`, `"` + strings.Repeat("x", 1025) + `"`} {
			err := finish(c.Resolve([]byte(name)))
			True(errors.Is(err, galley.ErrInvalid) || errors.Is(err, galley.ErrConflict), name, err)
		}
		e.holds(texts{"main": "OK|A button|Gut", "no": "No||Nein"})
	})
}

// eachSide runs a test with main as one side and the branch as the other, both ways round.
func eachSide(t *testing.T, test func(e, one, other env, finish func(...galley.Resolution) error)) {
	t.Run("main", func(t *testing.T) {
		eachRoute(t, func(e env, finish func(...galley.Resolution) error) { test(e, e, e.started(), finish) })
	})
	t.Run("branch", func(t *testing.T) {
		eachRoute(t, func(e env, finish func(...galley.Resolution) error) { test(e, e.started(), e, finish) })
	})
}

func TestTranslationsFollowKeysThatSwapNames(t *testing.T) {
	eachSide(t, func(e, one, other env, finish func(...galley.Resolution) error) {
		other.put("de", texts{"ok": "Fein"})
		one.rename("ok", "spare")
		one.rename("no", "ok")
		one.rename("spare", "no")
		OK(finish())
		e.holds(texts{"no": "OK|A button|Fein", "ok": "No||Nein"})
	})
}

func TestANewKeyUnderAnOldNameInheritsNothing(t *testing.T) {
	eachSide(t, func(e, one, other env, finish func(...galley.Resolution) error) {
		other.put("de", texts{"ok": "Fein", "no": "Nie"})
		one.rename("ok", "yes")
		OK(one.DeleteKeys(e.ctx, "no"))
		one.put("", texts{"ok": "Other", "no": "Number"})
		OK(finish())
		e.holds(texts{"yes": "OK|A button|Fein", "ok": "Other||", "no": "Number||"})
	})
}

func TestADeleteWinsOverATranslation(t *testing.T) {
	eachSide(t, func(e, one, other env, finish func(...galley.Resolution) error) {
		other.put("de", texts{"no": "Nie"})
		OK(one.DeleteKeys(e.ctx, "no"))
		OK(finish())
		e.holds(texts{"ok": "OK|A button|Gut"})
		kept := append(e.replaced("de", ""), other.replaced("de", "")...)
		True(slices.Contains(kept, "no=Nie"), kept)
		e.put("", texts{"no": "Number"})
		Equal(e.get("de", "no").Text, "")
	})
}

func TestADeleteConflictsWithAChangeOfTheKey(t *testing.T) {
	for name, resolution := range map[string][]byte{"deleted": nil, "kept": []byte(`"Never"`)} {
		t.Run(name, func(t *testing.T) {
			eachSide(t, func(e, one, other env, finish func(...galley.Resolution) error) {
				other.put("", texts{"no": "Never"})
				OK(one.DeleteKeys(e.ctx, "no"))
				OK(finish(As[*galley.MergeError](finish()).Conflicts[0].Resolve(resolution)))
				want := texts{"ok": "OK|A button|Gut"}
				switch {
				case resolution == nil:
				case one.Project == e.Project: // main has deleted its translations too
					want["no"] = "Never||"
					Equal(e.replaced("de", "no"), []string{"no=Nein"})
				default:
					want["no"] = "Never||Nein"
				}
				e.holds(want)
			})
		})
	}
}

func TestTwoKeysDoNotGetOneName(t *testing.T) {
	eachRoute(t, func(e env, finish func(...galley.Resolution) error) {
		b := e.started()
		b.rename("ok", "same")
		e.rename("no", "same")
		Is(finish(), galley.ErrConflict, "same")
		b.rename("same", "yes")
		OK(finish())
		e.holds(texts{"yes": "OK|A button|Gut", "same": "No||Nein"})
	})
}

func TestANewKeyIsNotOneThatMainRenamed(t *testing.T) {
	eachRoute(t, func(e env, finish func(...galley.Resolution) error) {
		b := e.started()
		e.rename("no", "same")
		Must(b.AddKey(e.ctx, "same", "New", ""))
		Is(finish(), galley.ErrConflict, "rename one of them")
		b.rename("same", "new")
		OK(finish())
		e.holds(texts{"ok": "OK|A button|Gut", "same": "No||Nein", "new": "New||"})
	})
}

func TestAReleaseBringsBackNoNameThatMainChangedWhileDown(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		b.put("", texts{"ok": "Fine"})
		assemble := func() { Must(e.tr.Assemble(e.ctx, b.Ref(""), galley.Force, nil)) }
		assemble()
		OK(e.st.Snapshots().Unpublish(e.ctx, e.Ref(""), nil))
		e.rename("no", "never")
		Is(Err(e.st.Branches().Release(e.ctx, "b", nil)), galley.ErrConflict, "assemble it again")
		assemble()
		Equal(content(Must(e.st.Branches().Release(e.ctx, "b", nil)).Snapshots[0]), texts{"ok": "Fine", "never": "No"})
	})
}

func TestARenameStaysBackWithItsSource(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		b.rename("no", "never")
		OK(e.st.Snapshots().Unpublish(e.ctx, b.Ref(""), nil))
		Equal(len(Must(e.st.Branches().Release(e.ctx, "b", nil)).Snapshots), 0)
		Equal(e.get("de", "never").Text, "Nein")
	})
}

func TestBothSidesAddTheSameKey(t *testing.T) {
	eachRoute(t, func(e env, finish func(...galley.Resolution) error) {
		b := e.started()
		b.put("", texts{"new": "New"})
		b.put("de", texts{"new": "Neu"})
		Must(e.AddKey(e.ctx, "new", "New", "A note"))
		OK(finish())
		e.holds(texts{"ok": "OK|A button|Gut", "no": "No||Nein", "new": "New|A note|Neu"})
	})
}

func TestARenamePublishesNoDraft(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		OK(e.SetLocales(e.ctx, []string{"de", "fr"}))
		e.put("fr", texts{"ok": "Unfinished"})
		e.put("de", texts{"ok": "Pending"})
		e.put("", texts{"new": "Pending"})
		b.rename("ok", "yes")
		OK(e.release())
		Equal([]texts{e.live(""), e.live("de"), e.live("fr")}, []texts{{"yes": "OK", "no": "No"}, {"yes": "Gut", "no": "Nein"}, nil})
		Equal([]string{e.get("de", "yes").Text, e.get("fr", "yes").Text}, []string{"Pending", "Unfinished"})
	})
}

func TestAReleaseDoesNotPublishMainsPendingRenameOrDelete(t *testing.T) {
	each(t, func(e env) {
		e.started().put("de", texts{"ok": "Fein"})
		e.rename("ok", "yes")
		OK(e.DeleteKeys(e.ctx, "no"))
		OK(e.release())
		Equal([]texts{e.live(""), e.live("de")}, []texts{{"ok": "OK", "no": "No"}, {"ok": "Fein", "no": "Nein"}})
		Equal(e.keys(), texts{"yes": "OK|A button|Fein"})
	})
}

func TestAReleaseRepublishesNoDeletedKey(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		b.put("de", texts{"ok": "Fein"})
		Must(e.tr.Assemble(e.ctx, b.Ref("de"), galley.Force, nil))
		OK(e.DeleteKeys(e.ctx, "no"))
		e.publishAll()
		Must(e.st.Branches().Release(e.ctx, "b", nil))
		e.holds(texts{"ok": "OK|A button|Fein"})
	})
}

func TestADisabledLocaleBlocksNothing(t *testing.T) {
	for _, side := range []string{"main", "branch"} {
		t.Run(side, func(t *testing.T) {
			each(t, func(e env) {
				b := e.started()
				b.put("de", texts{"ok": "Fein"})
				b.rename("ok", "yes")
				OK(map[string]env{"main": e, "branch": b}[side].SetLocales(e.ctx, nil))
				Must(e.tr.Assemble(e.ctx, b.Ref(""), galley.Force, nil))
				Must(e.st.Branches().Release(e.ctx, "b", nil))
				Equal([]texts{e.live(""), e.live("de")}, []texts{{"yes": "OK", "no": "No"}, {"ok": "Gut", "no": "Nein"}})
				OK(e.SetLocales(e.ctx, []string{"de"}))
				Equal(e.get("de", "yes").Text, "Fein")
			})
		})
	}
}

func TestAConflictInADisabledLocaleBlocksNoRelease(t *testing.T) {
	each(t, func(e env) {
		b := e.started()
		b.put("de", texts{"ok": "Branch"})
		b.put("", texts{"no": "Never"})
		e.put("de", texts{"ok": "Main"})
		e.publish("de")
		OK(e.SetLocales(e.ctx, nil))
		Must(e.tr.Assemble(e.ctx, b.Ref(""), galley.Force, nil))
		Must(e.st.Branches().Release(e.ctx, "b", nil))
		Equal([]string{e.live("")["no"], e.live("de")["ok"]}, []string{"Never", "Main"})
	})
}

func TestARenameIsRolledBackInEveryLocale(t *testing.T) {
	each(t, func(e env) {
		e.started().rename("ok", "yes")
		OK(e.release())
		Must(e.st.Releases().Rollback(e.ctx, Must(e.st.Snapshots().LiveInfo(e.ctx, appRef)).Release, nil))
		Equal([]string{e.live("")["ok"], e.live("de")["ok"]}, []string{"OK", "Gut"})
		e.publishAll()
		e.holds(texts{"yes": "OK|A button|Gut", "no": "No||Nein"})
	})
}

func TestARenameIsWithdrawnAfterAMerge(t *testing.T) {
	eachRoute(t, func(e env, finish func(...galley.Resolution) error) {
		b := e.started()
		b.rename("ok", "yes")
		b.put("", texts{"new": "New"})
		OK(e.merge())
		e.put("de", texts{"yes": "Fein", "new": "Neu"})
		b.rename("yes", "ok")
		OK(b.DeleteKeys(e.ctx, "new"))
		OK(finish())
		e.holds(texts{"ok": "OK|A button|Fein", "no": "No||Nein"})
	})
}

func TestADeleteConflictsWithARenameOrANote(t *testing.T) {
	for name, change := range map[string]func(env){
		"rename": func(e env) { e.rename("no", "never") },
		"note":   func(e env) { Must(e.SetContext(e.ctx, "no", "A note")) },
	} {
		t.Run(name, func(t *testing.T) {
			eachSide(t, func(e, one, other env, finish func(...galley.Resolution) error) {
				OK(one.DeleteKeys(e.ctx, "no"))
				change(other)
				OK(finish(As[*galley.MergeError](finish()).Conflicts[0].Resolve(nil)))
				e.holds(texts{"ok": "OK|A button|Gut"})
			})
		})
	}
}
