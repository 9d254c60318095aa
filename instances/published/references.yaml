# The survey, and the papers that it lists, in BibTeX's fields. `number` is the place in its list, and
# `methods` and `bounds` are those of ours that follow the paper. `printed` keeps what we mended.
katayama-survey:
  kind: misc
  author: [N. Katayama]
  title: A survey of studies on the capacitated network design problem, and a comparison of numerical experiments
  original: 容量制約をもつネットワーク設計問題の研究の調査と数値実験の比較
  note: In Japanese; the translation of the title is ours. Our copy names no journal and no year
alvarez2005grasp:
  number: 1
  author: [A. M. Alvarez, J. L. González-Velarde, K. De-Alba]
  title: GRASP embedded scatter search for the multicommodity capacitated network design problem
  journal: Journal of Heuristics
  volume: 11
  pages: 233-257
  year: 2005
  letter: a
  methods: [scatter]
alvarez2005scatter:
  number: 2
  author: [A. M. Alvarez, J. L. González-Velarde, K. De-Alba]
  title: Scatter search for network design problem
  journal: Annals of Operations Research
  volume: 138
  pages: 159-178
  year: 2005
  letter: b
  methods: [scatter]
barahona1996:
  number: 3
  author: [F. Barahona]
  title: Network design using cut inequalities
  journal: SIAM Journal on Optimization
  volume: 6
  pages: 823-837
  year: 1996
  printed: SIAM journal on Computing
  bounds: [cuts]
chouman2010:
  number: 4
  kind: techreport
  author: [M. Chouman, T. G. Crainic]
  title: A MIP-tabu search hybrid framework for multicommodity capacitated fixed-charge network design
  report: CRT-2010-31
  institution: &crt Centre de recherche sur les transports, Université de Montréal
  year: 2010
  methods: [mip]
chouman2003:
  number: 5
  kind: techreport
  author: [M. Chouman, T. G. Crainic, B. Gendron]
  title: A cutting-plane algorithm based on cutset inequalities for multicommodity capacitated fixed charge network design
  report: CRT-2003-16
  institution: *crt
  year: 2003
  bounds: [cuts]
chouman2009:
  number: 6
  kind: techreport
  author: [M. Chouman, T. G. Crainic, B. Gendron]
  title: A cutting-plane algorithm for multicommodity capacitated fixed-charge network design
  report: CRT-2009-20
  institution: *crt
  year: 2009
  bounds: [cuts]
crainic2001:
  number: 8
  author: [T. G. Crainic, A. Frangioni, B. Gendron]
  title: Bundle-based relaxation methods for multicommodity capacitated fixed charge network design problems
  journal: Discrete Applied Mathematics
  volume: 112
  pages: 73-99
  year: 2001
  bounds: [lagrangian]
crainic2000:
  number: 9
  author: [T. G. Crainic, M. Gendreau, J. M. Farvolden]
  title: A simplex-based tabu search for capacitated network design
  journal: INFORMS Journal on Computing
  volume: 12
  pages: 223-236
  year: 2000
  methods: [slt, greedy]
crainic2002:
  number: 10
  author: [T. G. Crainic, M. Gendreau]
  title: Cooperative parallel tabu search for capacitated network design
  journal: Journal of Heuristics
  volume: 8
  pages: 601-627
  year: 2002
  printed: B. Gendron as the second author, where its text has Gendreau
  methods: [cpt]
crainic2004:
  number: 11
  author: [T. G. Crainic, B. Gendron, G. Hernu]
  title: A slope scaling/Lagrangean perturbation heuristic with long-term memory for multicommodity capacitated fixed-charge network design
  journal: Journal of Heuristics
  volume: 10
  pages: 525-545
  year: 2004
  methods: [slope]
crainic2006:
  number: 12
  author: [T. G. Crainic, Y. Li, M. Toulouse]
  title: A first multilevel cooperative algorithm for capacitated multicommodity network design
  journal: Computers & Operations Research
  volume: 33
  pages: 2602-2622
  year: 2006
  methods: [mpt]
gendron1999:
  number: 13
  kind: techreport
  author: [B. Gendron]
  title: A note on “A dual-ascent approach to the fixed-charge capacitated network design problems”
  report: CRT-99-38
  institution: *crt
  year: 1999
gendron1994parallel:
  number: 14
  kind: techreport
  author: [B. Gendron, T. G. Crainic]
  title: Parallel implementations of bounding procedures for multicommodity capacitated network design
  report: CRT-94-45
  institution: *crt
  year: 1994
  letter: a
  bounds: [lagrangian]
gendron1994relaxations:
  number: 15
  kind: techreport
  author: [B. Gendron, T. G. Crainic]
  title: Relaxations for multicommodity capacitated network design problems
  report: CRT-965
  institution: *crt
  year: 1994
  letter: b
  bounds: [lagrangian]
gendron1996:
  number: 16
  kind: techreport
  author: [B. Gendron, T. G. Crainic]
  title: Bounding procedures for multicommodity capacitated fixed charge network design problems
  report: CRT-96-06
  institution: *crt
  year: 1996
  methods: [resource]
ghamlouche2003:
  number: 17
  author: [I. Ghamlouche, T. G. Crainic, M. Gendreau]
  title: Cycle-based neighbourhoods for fixed-charge capacitated multicommodity network design
  journal: Operations Research
  volume: 51
  pages: 655-667
  year: 2003
  methods: [cyt]
ghamlouche2004:
  number: 18
  author: [I. Ghamlouche, T. G. Crainic, M. Gendreau]
  title: Path relinking, cycle-based neighborhoods and capacitated multicommodity network design
  journal: Annals of Operations Research
  volume: 131
  pages: 109-134
  year: 2004
  methods: [prl]
herrmann1996:
  number: 19
  author: [J. W. Herrmann, G. Ioannou, I. Minis, J. M. Proth]
  title: A dual ascent approach to the fixed charge capacitated network design problem
  journal: European Journal of Operational Research
  volume: 95
  pages: 476-490
  year: 1996
  methods: [ascent]
hewitt2010:
  number: 24
  author: [M. Hewitt, G. L. Nemhauser, M. Savelsbergh]
  title: Combining exact and heuristic approaches for the capacitated fixed charge network flow problem
  journal: INFORMS Journal on Computing
  volume: 22
  pages: 314-325
  year: 2010
  printed: heuristics approaches, and Journal on Computing
  methods: [ip]
holmberg2000:
  number: 20
  author: [K. Holmberg, D. Yuan]
  title: A Lagrangian heuristic based branch-and-bound approach for the capacitated network design problem
  journal: Operations Research
  volume: 48
  pages: 461-481
  year: 2000
  methods: [lbb]
katayama2009:
  number: 26
  author: [N. Katayama, M. Chen, M. Kubo]
  title: A capacity scaling heuristic for the multicommodity capacitated network design problem
  journal: Journal of Computational and Applied Mathematics
  volume: 232
  pages: 90-101
  year: 2009
  printed: heuristics
  methods: [cps]
katayama1993:
  number: 22
  author: [N. Katayama, H. Kasugai]
  title: The capacitated multicommodity flow network design problem
  original: 容量制約をもつ多品種流ネットワークデザイン問題
  journal: Nihon Keiei Kogakkaishi
  volume: 44
  pages: 164-175
  year: 1993
  note: In Japanese; the translation of the title is ours
  bounds: [ascent]
katayama2011:
  number: 27
  kind: inproceedings
  author: [N. Katayama, S. Yurimoto]
  title: Combining capacity scaling and local branch approaches for the logistics network design problem
  booktitle: 21st International Conference on Production Research
  year: 2011
  printed: 21th
  methods: [csl]
magnanti1993:
  number: 23
  author: [T. L. Magnanti, P. Mirchandani, R. Vachani]
  title: The convex hull of two core capacitated network design problems
  journal: Mathematical Programming
  volume: 60
  pages: 233-250
  year: 1993
  bounds: [cuts]
pochet2004:
  number: 28
  author: [Y. Pochet, M. Van Vyve]
  title: A general heuristic for production planning problems
  journal: INFORMS Journal on Computing
  volume: 16
  pages: 316-327
  year: 2004
  printed: M. V. Vyve, and Journal on Computing
rodriguez2010:
  number: 21
  author: [I. Rodríguez-Martín, J. J. Salazar-González]
  title: A local branching heuristic for the capacitated fixed-charge network design problem
  journal: Computers & Operations Research
  volume: 37
  pages: 575-581
  year: 2010
  printed: Rodríguez-Maritn, Salazar-Gonzaleza, and heuristics
  methods: [lbr]
zaleta2004:
  number: 29
  kind: inproceedings
  author: [N. C. Zaleta, A. M. A. Socarras]
  title: Tabu search-based algorithm for capacitated multicommodity network design problems
  booktitle: 14th International Conference on Electronics, Communications and Computers
  pages: 144-148
  year: 2004
