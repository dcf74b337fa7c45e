use std::ops::Range;

/// The links of many routes, one after the other. They take most of a run's memory, so they are
/// stored in 16 bits each if the network has few enough.
#[derive(Clone, Debug)]
pub(super) enum Links {
    Narrow(Vec<u16>),
    Wide(Vec<u32>),
}

impl Links {
    pub(super) fn new(link_count: usize) -> Self {
        if link_count <= 1 << 16 { Self::Narrow(Vec::new()) } else { Self::Wide(Vec::new()) }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Narrow(links) => links.len(),
            Self::Wide(links) => links.len(),
        }
    }

    /// A stretch. One of the two parts is empty, and `sum` and `for_each` run through each as a plain loop.
    #[inline]
    pub(super) fn get(&self, span: Range<usize>) -> impl Iterator<Item = usize> {
        let (narrow, wide): (&[u16], &[u32]) = match self {
            Self::Narrow(links) => (&links[span], &[]),
            Self::Wide(links) => (&[], &links[span]),
        };
        narrow.iter().map(|&link| usize::from(link)).chain(wide.iter().map(|&link| link as usize))
    }

    pub(super) fn append(&mut self, added: &[u32]) {
        match self {
            Self::Narrow(links) => {
                links.reserve_exact(added.len());
                links.extend(added.iter().map(|&link| link as u16));
            }
            Self::Wide(links) => {
                links.reserve_exact(added.len());
                links.extend_from_slice(added);
            }
        }
    }

    /// Keeps these stretches, in this order, which hold `length` links in all.
    pub(super) fn keep(&mut self, spans: impl Iterator<Item = Range<usize>>, length: usize) {
        fn kept<T: Copy>(links: &[T], spans: impl Iterator<Item = Range<usize>>, length: usize) -> Vec<T> {
            let mut kept = Vec::with_capacity(length);
            spans.for_each(|span| kept.extend_from_slice(&links[span]));
            kept
        }
        match self {
            Self::Narrow(links) => *links = kept(links, spans, length),
            Self::Wide(links) => *links = kept(links, spans, length),
        }
    }
}
