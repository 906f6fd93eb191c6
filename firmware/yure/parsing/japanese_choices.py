"""What a Japanese user may write for a choice of a settings file, as `fold` leaves it."""

JAPANESE_CHOICES: dict[object, tuple[str, ...]] = {
    "wood": ("木造", "木造住宅", "在来工法", "在来軸組工法", "木造軸組工法", "枠組壁工法"),
    "traditional-wood": ("伝統構法", "伝統工法", "伝統木造", "伝統的木造", "木造(伝統構法)"),
    "rc": ("rc造", "鉄筋コンクリート", "鉄筋コンクリート造"),
    "steel": ("s造", "鉄骨", "鉄骨造"),
    "light": ("軽い", "軽い屋根"),
    "heavy": ("重い", "重い屋根"),
    "very-heavy": ("非常に重い", "非常に重い屋根"),
    "floor": ("床", "床置き"),
    "post": ("柱", "柱付け"),
    "ground": ("地盤", "地面"),
    "fixed": ("固定", "基礎に緊結"),
    "isolated": ("免震",),
    "sliding": ("石場建て", "石場建"),
    "rigid": ("剛床",),
    "flexible": ("柔床",),
    "unknown": ("不明",),
    "balanced": ("釣り合いがよい",),
    "open-front": ("前面開口",),
}
