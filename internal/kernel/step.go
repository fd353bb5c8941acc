package kernel

// kind picks the least work that the next step allows.
func (s *sweeper[T]) kind(w *worker[T]) int {
	if s.a.Complex {
		return complexKind
	}
	for r := range w.rows {
		if !w.realInput || w.factors[r][1][0] != 0 {
			return mixedKind
		}
	}
	return realKind
}

// step gives whole cache lines to the assembly, and the rest to its twin.
func (s *sweeper[T]) step(w *worker[T]) {
	kind, done, stretch := s.kind(w), 0, s.rowWords
	if s.a.narrow != nil {
		stretch = narrowWords
	}
	w.sums = [mostRows][3][4]float64{}
	if vector, length := s.vector[kind], s.rowWords*s.wordBytes&^(lineBytes-1); vector != nil && length > 0 {
		s.stepLines(w, vector, length, stretch*s.wordBytes)
		done = length / s.wordBytes
	} else if s.a.narrow != nil {
		stretch /= 8 // as it has one lane for each sum
	}
	for ; done < s.rowWords; done += stretch {
		s.portable[kind](&w.block, w.in, w.out, done, min(done+stretch, s.rowWords))
	}
}

// stepLines covers length bytes of each row, a stretch at a time.
func (s *sweeper[T]) stepLines(w *worker[T], vector assembly[T], length, stretch int) {
	at, sign := 0, 1
	if w.leftwards {
		at, sign = length-lineBytes, -1
	}
	fetch := s.fetches[course{s.upwards, w.leftwards}.index()]
	for done := 0; done < length; done += stretch {
		vector(&w.ahead[0][0], &w.behind[0][0], &w.sums, &w.factors, &w.in.words[0], &w.out.words[0], s.rowWords*s.wordBytes, w.in.stride*s.wordBytes,
			at+sign*done, at+sign*min(done+stretch, length), sign*lineBytes, &fetch[done/lineBytes])
	}
	w.leftwards = !w.leftwards
}
