package smile

import "sync"

// memo keeps what has been worked out. It is safe for concurrent use, and its zero value is empty.
type memo[K comparable, V *Returns | sampling] struct {
	mutex sync.Mutex
	known map[K]V
}

func (m *memo[K, V]) get(key K, work func() V) V {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.known == nil {
		m.known = map[K]V{}
	}
	value, known := m.known[key]
	if !known {
		value = work()
		m.known[key] = value
	}
	return value
}
