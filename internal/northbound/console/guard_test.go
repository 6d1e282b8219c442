package console

import (
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

const (
	testToken = "a-token-for-these-tests"
	testHost  = "127.0.0.1:8339"
)

func request(c *Console, method, target string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, target, strings.NewReader(`{}`))
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	w := httptest.NewRecorder()
	c.ServeHTTP(w, r)
	return w
}

func TestGuardAdmitsOnlyThePageAndHoldersOfTheToken(t *testing.T) {
	options := Options{Token: testToken, Hosts: Hosts(netip.MustParseAddrPort(testHost), nil)}
	readOnly := New(t.Context(), options)
	options.Writable = true
	writable := New(t.Context(), options)
	const own, other = "http://" + testHost, "http://elsewhere.test:8339"

	login := request(readOnly, http.MethodGet, own+"/?token="+testToken)
	cookie, _, _ := strings.Cut(login.Header().Get("Set-Cookie"), ";")
	if login.Code != http.StatusSeeOther || login.Header().Get("Location") != "/" {
		t.Fatalf("the token stays in the address: %d %v", login.Code, login.Header())
	}
	for _, c := range []struct {
		name           string
		console        *Console
		method, target string
		headers        []string
		want           string
	}{
		{"cookie", readOnly, "GET", own + "/", []string{"Cookie", cookie}, "<title>Weft console"},
		{"bearer", readOnly, "GET", own + "/main.js", []string{"Authorization", "Bearer " + testToken}, "import"},
		{"no token", readOnly, "GET", own + "/api/node", nil, "with its token"},
		{"wrong token", readOnly, "GET", own + "/?token=guess", nil, "with its token"},
		{"rebound name", readOnly, "GET", other + "/?token=" + testToken, nil, "--allow-host"},
		{"other origin", writable, "POST", own + "/api/swap", []string{"Cookie", cookie, "Origin", other}, "own page"},
		{"no origin", writable, "POST", own + "/api/swap", []string{"Cookie", cookie}, "own page"},
		{"read-only", readOnly, "POST", own + "/api/swap", []string{"Cookie", cookie, "Origin", own}, "--allow-changes"},
		{"writable", writable, "POST", own + "/api/swap", []string{"Cookie", cookie, "Origin", own}, "which protocol"},
		{"no lab", writable, "POST", own + "/api/cut", []string{"Cookie", cookie, "Origin", own}, "only a lab's"},
	} {
		if got := request(c.console, c.method, c.target, c.headers...).Body.String(); !strings.Contains(got, c.want) {
			t.Errorf("%s: want %q in %.200q", c.name, c.want, got)
		}
	}
}

func TestHostsNameOnlyTheConsole(t *testing.T) {
	hosts := Hosts(netip.MustParseAddrPort("192.0.2.1:443"), []string{"NOC.example", "localhost:9000"})
	for host, want := range map[string]bool{
		"192.0.2.1:443": true, "192.0.2.1": true, "noc.example": true, "noc.example:443": true, "localhost:9000": true,
		"localhost": false, "localhost:443": false, "noc.example:9000": false,
	} {
		if slices.Contains(hosts, host) != want {
			t.Errorf("%s: want %v, with %q", host, want, hosts)
		}
	}
}
