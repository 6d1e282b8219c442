package config

// Reload commits a file that has changed since it was last loaded, with every
// setting on top, as [Store.Start] would. An unchanged file changes nothing.
func (s *Store) Reload(fileName string, settings []Setting) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	file, startup, fresh, err := s.news(fileName, settings)
	if err != nil || file == nil {
		return err
	}
	next, err := overlay(s.Running(), file, fresh)
	if err != nil {
		return err
	}
	loaded := s.startup
	s.startup = startup
	if _, err = s.transact(Request{User: systemUser, Comment: "reloaded " + file.name}, next); err != nil {
		s.startup = loaded
	}
	return file.locate(err, next.Schema)
}
