package past

import (
	"crypto/sha256"
	"encoding/hex"
	"math"
	"testing"
	"time"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestSignatureIsOfTheSettingsAlone(t *testing.T) {
	defer Recover(t)
	all := galley.ModelSettings{
		Provider: "p", Model: "m", Temperature: new(0.7), TopP: new(1.0), FrequencyPenalty: new(0.0), PresencePenalty: new(-0.5),
		MaxTokens: 9, SchemaEnforced: true, PromptTemplate: "<t>", Extra: map[string]string{"z": "1", "a": "2"},
	}
	sum := sha256.Sum256([]byte(`{"extra":{"a":"2","z":"1"},"frequency_penalty":0,"max_tokens":9,"model":"m","presence_penalty":-0.5,` +
		`"prompt_template":"<t>","provider":"p","schema_enforced":true,"temperature":0.7,"top_p":1}`))
	Equal(galley.Generation{ModelSettings: all, Seed: new(int64(1)), Cost: 2, Duration: 3}.Signature(), hex.EncodeToString(sum[:])[:16])
	True(galley.ModelSettings{}.Signature() != galley.ModelSettings{Temperature: new(0.0)}.Signature())
}

func TestGenerationsAreFoundViewedAndTotalled(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		versions, fr := e.Versions(), In("fr", Hello)
		by := func(model string, cost float64) galley.SaveOptions {
			settings := galley.ModelSettings{Provider: "p", Model: model}
			return galley.SaveOptions{Generation: &galley.Generation{ModelSettings: settings, Seed: new(int64(math.MaxInt64)), Cost: cost, Duration: time.Second}}
		}
		small, large := by("small", 1), by("large", 4)
		e.Create(Key("book"), "book")
		e.AddChildren("book", "hello")
		e.Create(fr, "1")
		e.SaveWith(Key("book"), "2", small)
		e.SaveWith(Hello, "2", large)
		e.SaveWith(fr, "2", small)
		Equal(e.SaveWith(fr, "2", small).Version, 2)
		Equal(e.SaveWith(fr, "2", by("small", 0.5)).Version, 3) // the same text, paid for again
		Must(e.Drafts().Autosave(e.Ctx, fr, e.Draft(fr).Token, Post{Title: "4"}, &large))
		Equal(e.Autosave(fr, "5").Version, 5)
		True(e.Version(fr, 5).Generation == nil && e.Version(fr, e.Restore(fr, 2).Version).Signature == "")
		for _, bad := range []galley.Generation{{Cost: -1}, {Cost: math.NaN()}, {ModelSettings: galley.ModelSettings{TopP: new(math.Inf(1))}}} {
			Is(Err(e.Drafts().Save(e.Ctx, fr, galley.Force, Post{}, &galley.SaveOptions{Generation: &bad})), galley.ErrInvalid, "generation")
		}

		signature := small.Generation.Signature()
		Equal(Must(versions.FindBySignature(e.Ctx, fr, signature)).Number, 3)
		Equal(Must(versions.FindBySignature(e.Ctx, fr, large.Generation.Signature())).Generation, large.Generation)
		Is(Err(versions.FindBySignature(e.Ctx, Hello, signature)), galley.ErrNotFound)
		Equal(len(Must(versions.List(e.Ctx, fr, &galley.ListOptions{Signature: signature})).Items), 2)

		costs := []galley.Cost{
			{Ref: Key("book"), Provider: "p", Model: "small", Versions: 1, Total: 1},
			{Ref: Hello, Provider: "p", Model: "large", Versions: 2, Total: 8},
			{Ref: Hello, Provider: "p", Model: "small", Versions: 2, Total: 1.5},
		}
		Equal(Must(versions.Costs(e.Ctx, Key("book"))), costs)
		Equal(Must(e.RefusingTo(galley.ActionReadDraft, "book").Versions().Costs(e.Ctx, galley.Ref{Collection: "posts"})), costs[1:])

		e = e.Reopen(galley.Collection{Immutable: true})
		OK(e.Versions().Pin(e.Ctx, fr, 2))
		for _, n := range []int{2, 5, 1, 2} {
			e.Clock.Add(time.Minute)
			OK(e.Versions().MarkViewed(e.Ctx, fr, n))
		}
		var viewed []galley.VersionInfo
		for o := (galley.ListOptions{ByLastViewed: true, Limit: 2}); len(viewed) < 6; {
			page := Must(versions.List(e.Ctx, fr, &o))
			viewed, o.Cursor = append(viewed, page.Items...), page.Next
		}
		Equal(Map(viewed, func(v galley.VersionInfo) int { return v.Number }), []int{2, 1, 5, 6, 4, 3})
		True(viewed[0].Pinned && viewed[0].ViewedAt.Equal(e.Clock.Now()) && viewed[3].ViewedAt.IsZero(), viewed)
	})
}
