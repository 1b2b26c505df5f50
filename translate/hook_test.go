package translate_test

import (
	"context"
	"encoding/json"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
)

func TestAReleasePublishesTheStampThatWasApproved(t *testing.T) {
	var saves atomic.Int64
	stamp := func(_ context.Context, c galley.Candidate) (any, error) {
		var o object
		OK(c.Decode(&o))
		o["saved"] = saves.Add(1)
		return o, nil
	}
	each(t, galley.Collection{RequireReview: true, BeforeSave: stamp}, func(e env) {
		approved := Must(e.st.Drafts().Get(e.ctx, e.retitled())).Content
		OK(e.releaseApproved("b"))
		Equal(string(Must(e.st.Snapshots().Live(e.ctx, fr)).Content), string(approved))
	})
}

func TestAHookThatChangesATextMakesNoConflict(t *testing.T) {
	curl := func(_ context.Context, c galley.Candidate) (any, error) {
		return json.RawMessage(strings.ReplaceAll(string(c.Content), "'", "’")), nil
	}
	for name, before := range map[string]func(env){"merged": env.merge, "unmerged": func(env) {}} {
		t.Run(name, func(t *testing.T) {
			each(t, galley.Collection{BeforeSave: curl}, func(e env) {
				b := e.translated()
				e.correct(titleKey, "l'un")
				e.edit(fr, bodyKey, "Revu")
				e.edit(b, titleKey, "l'autre")
				e.assemble(b)
				before(e)
				Equal(Must(e.tryRelease()).Diverged, nil)
				Equal(e.live(fr), "l’autre, Corps")
				e.publish(fr)
				Equal(e.live(fr), "l’autre, Revu")
			})
		})
	}
}

func TestAnApprovedTranslationOutlastsASchemaUpgrade(t *testing.T) {
	each(t, galley.Collection{RequireReview: true}, func(e env) {
		e.retitled()
		e.approve("b")
		e = e.open(galley.Collection{RequireReview: true, Schema: 2, Upgrade: func(_ context.Context, c galley.Candidate, _ int) (any, error) {
			var o object
			OK(c.Decode(&o))
			o["upgraded"] = true
			return o, nil
		}}, nil)
		Must(e.tryRelease())
		Equal([]any{e.live(fr), e.liveField(fr, "upgraded")}, []any{"Salut, fr:Body", true})
	})
}
