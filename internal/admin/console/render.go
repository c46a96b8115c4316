package console

import (
	"bytes"
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"html/template"
	"io/fs"
	"net/http"
	"strings"
	"sync"
	"time"

	"golang.org/x/text/language"
	"golang.org/x/text/message"

	"example.com/idsync/internal/admin/access"
	"example.com/idsync/internal/admin/client"
	"example.com/idsync/internal/user"
	"example.com/idsync/internal/web"
)

//go:embed pages static
var files embed.FS

const policy = "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

// templates are parsed at the first visit, since most processes never have one.
var templates = sync.OnceValue(func() *template.Template {
	pages, _ := fs.Sub(files, "pages") // The name is valid.
	return template.Must(template.New("").Funcs(template.FuncMap{
		"link": link, "when": when, "value": shownValue, "details": details, "join": strings.Join, "list": func(values ...any) []any { return values },
		"number": func(n any) string { return message.NewPrinter(language.English).Sprint(n) },
		// Messages mark commands with backticks, so every second piece is code.
		"pieces": func(text string) []string { return strings.Split(text, "`") },
		"odd":    func(i int) bool { return i%2 == 1 },
		"userID": func(actor string) string {
			if id, ok := strings.CutPrefix(actor, access.UserPrefix); ok {
				return id
			}
			return ""
		},
	}).ParseFS(pages, "*.html"))
})

// notices say what a form has done. The address names one by its key, so a link cannot put words on the page.
var notices = map[string]string{
	"created": "The organization is created.", "saved": "The changes are in force.", "revoked": "The set-up link no longer works.",
	"disable": "The user is disabled, and their access has ended.", "enable": "The user is enabled.",
	"sign-out": "The user is signed out everywhere.", "delete": "The user is deleted. Their data is being erased.",
	"retry": "The webhook is tried again now.", "skip": "The event is skipped.",
	"pending": "The request is stored, and is decided as soon as a provisioner runs.",
}

// view is one page to show.
type view struct {
	// Template is a file's name without ".html", and Section the entry of the menu that the page is under.
	Template, Title, Section string
	// Status is 200 when zero.
	Status int
	// Problem is why the form on the page was refused, or nil.
	Problem *web.Problem
	Data    any
}

// frame is the data that every template is executed with.
type frame struct {
	view
	Who visitor
	// Org is the key of the organization in the path, and Team that of the one that signs in to the console.
	Org, Team string
	Notice    string
	Content   template.HTML
	request   *http.Request
}

// Typed returns what a field of the request's form or query held.
func (f frame) Typed(name string) string { return f.request.Form.Get(name) }

// MayChange reports whether to offer forms that change something. The API has the last word.
func (f frame) MayChange() bool { return f.Who.Name != "" && !f.Who.ReadOnly }

func (v *visit) frame(page view) frame {
	return frame{view: page, Who: v.who, Org: v.org, Team: v.cfg.Console.Organization, Notice: notices[v.r.URL.Query().Get("done")], request: v.r}
}

func render(name string, data frame) (template.HTML, error) {
	var html bytes.Buffer
	err := templates().ExecuteTemplate(&html, name, data)
	return template.HTML(html.String()), err
}

// show answers with a page. When it returns an error, it has written nothing.
func (v *visit) show(page view) (err error) {
	f := v.frame(page)
	if f.Content, err = render(page.Template+".html", f); err != nil {
		return err
	}
	whole, err := render("layout.html", f)
	if err != nil {
		return err
	}
	if page.Problem != nil {
		page.Status = page.Problem.Status
	}
	h := v.w.Header()
	h.Set("Content-Type", "text/html; charset=utf-8")
	h.Set("Content-Security-Policy", policy)
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	v.w.WriteHeader(cmp.Or(page.Status, http.StatusOK))
	// The status has been sent already, so a failed write cannot be reported.
	_, _ = v.w.Write([]byte(whole))
	return nil
}

// problemOf returns what a visitor may know of an error. The API has logged its own.
func (v *visit) problemOf(err error) *web.Problem {
	if refusal, ok := errors.AsType[*client.Error](err); ok {
		return &refusal.Problem
	}
	failure := web.Report(v.r, err)
	return &web.Problem{Status: failure.Status, Code: failure.Code, Detail: failure.Detail, RequestID: web.RequestID(v.r)}
}

func (v *visit) fail(err error) {
	problem := v.problemOf(err)
	titles := map[int]string{
		http.StatusForbidden: "You do not have access", http.StatusNotFound: "Not found", http.StatusServiceUnavailable: "Please try again shortly",
	}
	if err := v.show(view{Template: "failure", Title: cmp.Or(titles[problem.Status], "That did not work"), Status: problem.Status, Data: problem}); err != nil {
		web.WriteProblem(v.w, v.r, err)
	}
}

func isNotFound(err error) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Status == http.StatusNotFound
}

// field returns a field of the form or the query, without the spaces that come with pasting.
func (v *visit) field(name string) string { return strings.TrimSpace(v.r.FormValue(name)) }

// details returns the label and the value of each field of the profile and the address that has one.
func details(u *user.User) (rows [][2]string) {
	for _, f := range user.Fields {
		if value := *f.Of(u); value != "" {
			rows = append(rows, [2]string{f.Name, value})
		}
	}
	return rows
}

// when shows a time in UTC, which everyone on a team reads alike.
func when(t time.Time) string { return t.UTC().Format("2 Jan 2006, 15:04:05 UTC") }

// shownValue makes one side of a difference readable, and shortens a logo or a certificate.
func shownValue(value json.RawMessage) string {
	const longest = 300
	text, list := string(value), []string{}
	if json.Unmarshal(value, &text) != nil && json.Unmarshal(value, &list) == nil {
		text = cmp.Or(strings.Join(list, ", "), "(none)")
	}
	if runes := []rune(text); len(runes) > longest {
		return string(runes[:longest]) + "…"
	}
	return text
}

func indented(value json.RawMessage) string {
	var text bytes.Buffer
	if json.Indent(&text, value, "", "  ") != nil {
		return string(value)
	}
	return text.String()
}
