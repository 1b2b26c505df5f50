package main

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	. "github.com/galley/galley/internal/tests/expect"
	"github.com/galley/galley/internal/tests/testdb"
)

var screenshots = flag.String("screenshots", "", "a folder to save a picture of each screen in")

// tab is one tab of a headless Chromium.
type tab struct {
	ctx  context.Context
	site site
}

func (s site) browse() tab {
	path, err := exec.LookPath("chromium")
	if err != nil {
		testdb.Missing(s.t, "chromium is not installed")
	}
	ctx, cancel := context.WithTimeout(s.t.Context(), 3*time.Minute)
	// Its sandbox does not run as root. It resolves no name, so it can reach only this site.
	ctx, stop := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.NoSandbox,
		chromedp.WindowSize(1200, 900), chromedp.WSURLReadTimeout(time.Minute), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	s.t.Cleanup(func() { stop(); cancel() })
	return tab{ctx, s}.another()
}

func (b tab) another() tab {
	ctx, cancel := chromedp.NewContext(b.ctx)
	b.site.t.Cleanup(cancel)
	return tab{ctx, b.site}
}

func (b tab) run(steps ...chromedp.Action[chromedp.Void]) { OK(chromedp.Do(b.ctx, steps...)) }

func (b tab) open(path string) { b.run(chromedp.Navigate(b.site.url + path)) }

// press clicks something that loads a page, and waits for that.
func (b tab) press(selector string) {
	Must(chromedp.RunResponse(b.ctx, chromedp.Click(chromedp.CSS(selector))))
}

// write replaces a field's text by typing.
func (b tab) write(selector, text string) {
	b.run(chromedp.Evaluate[chromedp.Void](fmt.Sprintf(`document.querySelector(%q).value = ""`, selector)), chromedp.SendKeys(chromedp.CSS(selector), text))
}

// sees waits for an expression to have a text.
func (b tab) sees(expression, want string) {
	var got string
	for deadline := time.Now().Add(time.Minute); !strings.Contains(got, want); time.Sleep(50 * time.Millisecond) {
		True(time.Now().Before(deadline), expression, want, got)
		got = Must(chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+expression+")")))
	}
}

func (b tab) shows(selector, want string) {
	b.sees(fmt.Sprintf(`[...document.querySelectorAll(%q)].map(e => e.value ?? e.textContent).join("|")`, selector), want)
}

func (b tab) shoot(name string) {
	if *screenshots != "" {
		png := Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))
		OK(os.WriteFile(filepath.Join(*screenshots, name+".png"), png, 0o600))
	}
}

func TestInABrowser(t *testing.T) {
	testdb.Long(t)
	defer Recover(t)
	s := start(t, testdb.SQLite(t))
	b := s.browse()
	const welcome, title, summary = "/admin/p/welcome", "[name=title]", "[name=summary]"
	for name, path := range map[string]string{
		"home": "/", "search": "/search?q=reading", "list": "/admin", "history": "/admin/p/opening-hours/history", "integrity": "/admin/integrity",
	} {
		b.open(path)
		b.shoot(name)
	}

	// Edit, autosave, publish.
	b.open(welcome)
	b.write(title, "Welcome to the Harbour Reading Room")
	b.shows("#status", "Autosaved as version 2")
	b.sees(`document.getElementById("preview").contentDocument.body?.textContent`, "Reading Room")
	b.shoot("edit")
	s.get("/p/welcome").has("Welcome to the Harbour Library")
	b.press("[value=publish]")
	s.get("/p/welcome").has("Harbour Reading Room")

	// Edit, diff, restore.
	b.write(title, "Welcome to the Old Reading Room")
	b.press("[value=save]")
	b.press(`a[href$="/history"]`)
	b.shows("del", "Harbour")
	b.shows("ins", "Old")
	b.press(`a[href^="?version=2"]`)
	b.press("[name=version]")
	b.shows(title, "Welcome to the Harbour Reading Room")

	// A conflict between two tabs loses neither text.
	other := b.another()
	other.open(welcome)
	other.write(summary, "Books and charts by the water.")
	other.press("[value=save]")
	OK(chromedp.Cancel(other.ctx))
	b.write(summary, "A quiet desk for everyone.")
	b.shows("#status", "someone else has changed this page")
	b.press("[value=save]")
	b.shows(".diff td", "Books and charts by the water.|A quiet desk for everyone.")
	b.shows(summary, "A quiet desk for everyone.")
	b.shoot("conflict")
	b.press("[value=save]")
	s.get("/api/pages/welcome/draft").has("A quiet desk for everyone.")
	s.get("/api/pages/welcome/versions/5").has("Books and charts by the water.")

	// The French title is stale, until it is translated again.
	Equal(s.get("/p/welcome?lang=fr").Get("X-Translation-Stale"), "true")
	b.open("/p/welcome?lang=fr")
	b.shoot("page")
	b.open(welcome + "/translate/fr")
	b.shows("tr.stale .text", "Welcome to the Harbour Reading Room|Welcome to the Harbour Library")
	b.shoot("translation")
	b.write("tr.stale textarea", "Bienvenue dans la salle de lecture")
	b.press("[value=publish]")
	Equal(s.get("/p/welcome?lang=fr").has("salle de lecture").Get("X-Translation-Stale"), "false")
}
