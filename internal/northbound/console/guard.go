package console

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// guard lets through only the requests of the console's own page, or of a
// script that holds the token.
type guard struct {
	Options
	next http.Handler
}

func (g guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Referrer-Policy", "same-origin")
	w.Header().Set("Cache-Control", "no-store")

	origin, reading := r.Header.Get("Origin"), r.Method == http.MethodGet || r.Method == http.MethodHead
	bearer := g.admits(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))
	switch {
	case !slices.Contains(g.Hosts, strings.ToLower(r.Host)):
		http.Error(w, "This console does not go by that name. Add it with --allow-host.", http.StatusForbidden)
	case origin != "" && origin != "http://"+r.Host && origin != "https://"+r.Host, origin == "" && !reading && !bearer:
		http.Error(w, "The request did not come from the console's own page.", http.StatusForbidden)
	case r.URL.Path == "/" && g.admits(r.URL.Query().Get("token")):
		// The token moves into a cookie, and out of the address bar.
		http.SetCookie(w, &http.Cookie{Name: cookieName(r), Value: g.Token, Path: "/", HttpOnly: true, SameSite: http.SameSiteStrictMode})
		http.Redirect(w, r, "/", http.StatusSeeOther)
	case !bearer && !g.hasCookie(r):
		http.Error(w, "Open the address, with its token, that 'weft console' printed.", http.StatusUnauthorized)
	case !reading && !g.Writable:
		http.Error(w, "This console is read-only. Start it with --allow-changes.", http.StatusForbidden)
	default:
		g.next.ServeHTTP(w, r)
	}
}

func (g guard) admits(token string) bool {
	return token != "" && subtle.ConstantTimeCompare([]byte(token), []byte(g.Token)) == 1
}

func (g guard) hasCookie(r *http.Request) bool {
	cookie, err := r.Cookie(cookieName(r))
	return err == nil && g.admits(cookie.Value)
}

// cookieName differs by port, which a cookie's own scope does not.
func cookieName(r *http.Request) string {
	sum := sha256.Sum256([]byte(r.Host))
	return fmt.Sprintf("weft-%x", sum[:4])
}
